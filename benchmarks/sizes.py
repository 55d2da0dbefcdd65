"""Whole files, summed over the folder, against lossless coders of the same codes."""

import io

import imagecodecs
import numpy as np
from PIL import Image

import dithercodec
from dithercodec import Pipeline, Signal
from harness import run, size_row, verify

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


def png_size(codes, bits):
    """The smallest PNG of the codes: as 8-bit samples, or packed, as indices of a palette."""
    sizes = [lossless_size(codes, "png", level=9)]
    if (index_bits := bits * codes.shape[2]) <= 8:
        indices = sum(codes[..., channel] << bits * channel for channel in range(codes.shape[2]))
        image = Image.fromarray(indices)
        image.putpalette(bytes(value for value in range(2**index_bits) for _ in range(3)))
        image.save(file := io.BytesIO(), "PNG", compress_level=9)
        verify(np.asarray(Image.open(file)), indices, 0)
        sizes.append(len(file.getvalue()))
    return min(sizes)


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
            yield size_row(f"`context`, {kind}, {title}, against the codes in JPEG XL or WebP", context, peers, most)
            png = sum(png_size(each, setting[0]) for each in codes)
            fast_rows.append(
                size_row(f"`fast`, {kind}, {title}, against the packed codes in PNG level 9", fast, png, 1)
            )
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
        yield size_row(
            f"`context`, sound, {bits} bits, full dither, against `sox dither` and `flac -8`", ours, theirs, most
        )


def incompressible(inputs):
    noise = Signal.image(np.random.default_rng(0).integers(0, 256, (512, 512, 3), np.uint8))
    sizes = [encoded_size(noise, 8, 1, coder) for coder in ("context", "raw")]
    yield size_row("`context`, noise, against `raw`", *sizes, 1.01)
