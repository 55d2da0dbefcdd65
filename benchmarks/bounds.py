"""Sizes against what a user would pick instead for the same error bound. None of these peers dithers."""

from dataclasses import replace

import imagecodecs
import numpy as np

import dithercodec
from dithercodec import Pipeline
from harness import run, size_row, verify
from sizes import encoded_size, lossless_size


def ours(photo, bound, coder="context"):
    data = Pipeline(quantizer={"max-error": bound}, coder=coder).encode(photo)
    verify(dithercodec.decode(data), photo, bound)
    return len(data)


def jpeg_ls(samples, bound):
    data = imagecodecs.jpegls_encode(samples, level=bound)
    verify(imagecodecs.jpegls_decode(data), samples, bound)
    return len(data)


def sz3(samples, bound):
    """It takes floating point, so the bound can be nearly half a unit wider."""
    values = samples.astype(np.float32)
    data = imagecodecs.sz3_encode(values, mode="abs", abs=bound + 0.499)
    verify(np.rint(imagecodecs.sz3_decode(data, values.shape, values.dtype)), samples, bound)
    return len(data)


def best_layout(peer):
    """The smaller of the whole picture and its planes one by one."""

    def size(samples, bound):
        planes = np.ascontiguousarray(np.moveaxis(samples, 2, 0))
        return min(peer(samples, bound), sum(peer(plane, bound) for plane in planes))

    return size


def rounded(samples, bound):
    codes = ((samples.astype(int) + bound) // (2 * bound + 1)).astype(np.uint8)
    verify(codes.astype(int) * (2 * bound + 1), samples, bound)
    return codes


def rounded_jpeg_xl(samples, bound):
    return min(lossless_size(rounded(samples, bound), "jpegxl", lossless=True, effort=effort) for effort in (7, 9))


PEERS = {"JPEG-LS": best_layout(jpeg_ls), "SZ3": best_layout(sz3), "rounding and JPEG XL": rounded_jpeg_xl}


def pictures_at_a_bound(inputs):
    sizes = {bound: sum(ours(photo, bound) for photo in inputs.photos) for bound in (1, 2, 4, 8)}
    for name, peer in PEERS.items():
        for bound, size in sizes.items():
            theirs = sum(peer(photo.samples, bound) for photo in inputs.photos)
            yield size_row(f"Photos at a bound of {bound}, full dither, against {name}", size, theirs)
            if bound in (2, 8):
                fast = sum(ours(photo, bound, "fast") for photo in inputs.photos)
                yield size_row(
                    f"Photos at a bound of {bound}, with `fast`, against {name}",
                    fast,
                    theirs,
                    {"JPEG-LS": 0.85, "SZ3": 1}.get(name),
                )
    full, partial = (sum(encoded_size(photo, 4, weight, "context") for photo in inputs.photos) for weight in (1, 0.45))
    yield size_row("Photos at 4 bits, full dither, against `l1` 0.45", full, partial)


def sounds_at_a_bound(inputs):
    wav, flac = inputs.scratch / "rounded.wav", inputs.scratch / "rounded.flac"
    for bits in (8, 12):
        size = theirs = 0
        for source in map(dithercodec.read, inputs.sound_paths):
            size += encoded_size(source, bits, 1, "context")
            dithercodec.write(
                wav, Pipeline(dither="none", quantizer={"bits": bits}).reduce(replace(source, metadata=()))
            )
            run("flac", "-8", "--verify", "--no-padding", "-f", "-o", flac, wav)
            theirs += flac.stat().st_size
        yield size_row(f"Sound at {bits} bits, full dither, against rounding and `flac -8`", size, theirs)
