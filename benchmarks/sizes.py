"""Whole files, summed over the folder, against lossless coders of the same codes."""

import imagecodecs
import numpy as np

import dithercodec
from dithercodec import Pipeline, Signal
from harness import Row, run, verify

SETTINGS = {"2 bits, `l1` 0.3": (2, 0.3), "4 bits, `l1` 0.45": (4, 0.45), "2 bits, full dither": (2, 1)}


def encoded_size(source, bits, weight, coder):
    data = Pipeline(quantizer={"bits": bits}, dither={"lambda": weight}, coder=coder).encode(source)
    layout = source.layout
    step = layout.full_scale / (2**bits - 1 if layout.medium == "image" else 2 ** (bits - 1))
    verify(dithercodec.decode(data), source, (step + 1) / 2)
    return len(data)


def codes_of(source, bits, weight):
    data = Pipeline(quantizer={"bits": bits}, dither={"lambda": weight}, coder="raw").encode(source)
    return dithercodec.decode(data, reconstruct="plain").samples // (255 // (2**bits - 1))


def lossless_size(codes, name, **options):
    codes = codes.repeat(3, axis=2) if name == "webp" and codes.shape[2] == 1 else codes
    data = getattr(imagecodecs, f"{name}_encode")(codes, **options)
    verify(getattr(imagecodecs, f"{name}_decode")(data), codes, 0)
    return len(data)


def size_row(what, ours, theirs, most):
    return Row(f"{what}, share of the size", f"{ours:,} B", f"{theirs:,} B", ours / theirs, f"<= {most}")


def pictures(inputs):
    kinds = {"RGB": (inputs.photos, (0.78, 0.78, 0.45)), "grey": (inputs.grey_photos, (0.92, 1, 0.56))}
    fast_rows = []
    for kind, (photos, targets) in kinds.items():
        for (title, setting), most in zip(SETTINGS.items(), targets, strict=True):
            codes = [codes_of(photo, *setting) for photo in photos]
            peers = sum(
                min(lossless_size(each, "jpegxl", lossless=True, effort=7), lossless_size(each, "webp", lossless=True))
                for each in codes
            )
            context, fast = (
                sum(encoded_size(photo, *setting, coder) for photo in photos) for coder in ("context", "fast")
            )
            yield size_row(f"`context`, {kind}, {title}, against JPEG XL or WebP", context, peers, most)
            png = sum(lossless_size(each, "png", level=9) for each in codes)
            fast_rows.append(size_row(f"`fast`, {kind}, {title}, against PNG level 9", fast, png, 1))
    yield from fast_rows


def sounds(inputs):
    wav, flac = inputs.scratch / "peer.wav", inputs.scratch / "peer.flac"
    for bits, most in {8: 0.62, 12: 0.83}.items():
        ours = theirs = 0
        for path in inputs.sound_paths:
            ours += encoded_size(dithercodec.read(path), bits, 1, "context")
            run("sox", "-R", path, "-b", 16, wav, "dither", "-p", bits)
            run("flac", "-8", "--verify", "--no-padding", "-f", "-o", flac, wav)
            theirs += flac.stat().st_size
        yield size_row(f"`context`, sound, {bits} bits, full dither, against SoX and `flac -8`", ours, theirs, most)


def incompressible(inputs):
    noise = Signal.image(np.random.default_rng(0).integers(0, 256, (512, 512, 3), np.uint8))
    sizes = [encoded_size(noise, 8, 1, coder) for coder in ("context", "raw")]
    yield size_row("`context`, noise, against `raw`", *sizes, 1.01)


PARTS = [pictures, sounds, incompressible]
