"""A step that follows the value: a relative bound on model fields, and photon noise on microscope pictures."""

import io
import sys
from functools import partial

import imagecodecs
import numcodecs
import numpy as np
import pcodec
from scipy import ndimage

import dithercodec
from dithercodec import Limits, Pipeline, Signal
from dithercodec.container.records import Container
from harness import Row, best_times, geometric_mean, size_row, time_share

KEPT_BITS = 6, 9
"""BitRound keeps so many bits of the mantissa, for relative bounds of 2^-7 and 2^-10."""
CAMERAS = [(2, 100, 3), (0.5, 100, 1), (1, 0, 0), (10, 100, 5)]
"""The gain, the offset and the read noise."""


def blosc_size(samples):
    shuffles = numcodecs.Blosc.SHUFFLE, numcodecs.Blosc.BITSHUFFLE
    return min(len(numcodecs.Blosc("zstd", 9, shuffle).encode(samples)) for shuffle in shuffles)


def sz3_size(field, share):
    """Of the logarithms, whole or by frames. Zeros and NaN get a mark below the rest, or a mask and a neighbour."""

    def bits(mask):
        return len(imagecodecs.zstd_encode(np.packbits(mask).tobytes(), level=19)) * bool(mask.any())

    holes = ~np.isfinite(field) | (field == 0)
    logarithms = np.log(np.abs(np.where(holes, 1, field)))
    marked = np.where(holes, logarithms[~holes].min() - 4 * np.float32(share), logarithms)
    filled = logarithms[tuple(ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True))]
    encode = partial(imagecodecs.sz3_encode, mode="abs", abs=float(np.log1p(share)))
    sizes = [
        mask + sum(len(encode(piece)) for piece in pieces)
        for form, mask in [(marked, 0), (filled, bits(holes))]
        for pieces in ([form], form.reshape(-1, *form.shape[-2:]))
    ]
    return min(sizes) + bits(field < 0) + bits(np.isnan(field))


def field_sizes(inputs):
    sizes, biases = [], []
    for field in map(np.load, inputs.field_paths):
        for kept in KEPT_BITS:
            share, counts = 2.0 ** -(kept + 1), np.isfinite(field) & (field != 0)
            data = Pipeline(quantizer={"rel-error": share}).encode(Signal.array(field))
            output = dithercodec.decode(data).samples
            errors = output[counts].astype(float) / field[counts] - 1
            if np.abs(errors).max() > share or output[~counts].tobytes() != field[~counts].tobytes():
                sys.exit("a round trip breaks its relative bound")
            rounded = np.frombuffer(numcodecs.BitRound(kept).encode(field), field.dtype)
            by_pcodec = pcodec.standalone.simple_compress(rounded, pcodec.ChunkConfig(compression_level=12))
            sizes.append((len(data), blosc_size(rounded), sz3_size(field, share), len(by_pcodec)))
            biases.append(abs(errors.mean()) / share)
    ours, *theirs = np.transpose(sizes)
    peers = {"BitRound and Blosc": "<= 0.82", "SZ3 on the logarithms": "<= 0.8", "BitRound and pcodec": ""}
    for (peer, target), its in zip(peers.items(), theirs, strict=True):
        what = f"Fields at 2^-7 and 2^-10, against {peer}, mean share of the size"
        yield Row(what, *(f"{geometric_mean(each):,.0f} B" for each in (ours, its)), geometric_mean(ours / its), target)
    worst = (ours / theirs[0]).argmax()
    yield size_row("The worst field, against BitRound and Blosc", ours[worst], theirs[0][worst], 1.05)
    yield Row("The largest bias of a field, as a share of the bound", f"{max(biases):.2g}", "", max(biases), "<= 0.01")


def against_an_even_step(what, cases):
    """Each case is a signal, and the quantizers with a step that follows and with an even one."""
    for coder in ("context", "fast"):
        times = []
        for signal, *quantizers in cases:
            encoders = [partial(Pipeline(quantizer=each, coder=coder).encode, signal, threads=1) for each in quantizers]
            decoders = [partial(dithercodec.decode, encode(), threads=1) for encode in encoders]
            times.append(best_times(*encoders, *decoders, rounds=25).reshape(2, 2))
        for job, pairs in zip(("encodes", "decodes"), np.swapaxes(times, 0, 1), strict=True):
            worst = max(pairs, key=lambda pair: pair[0] / pair[1])
            yield time_share(f"`{coder}` {job} the worst {what}, against an even step", *worst, "<= 1.5")


def field_times(inputs):
    def case(field):
        typical = float(np.nanmedian(np.abs(field[field != 0])))
        return Signal.array(field), {"rel-error": 2**-7}, {"max-error": 2**-7 * typical}

    return against_an_even_step("field", [case(np.load(path)) for path in inputs.field_paths])


def added_noise(inputs):
    electrons, noise, ratios, biases = np.geomspace(2, 5000, 8), np.random.default_rng(0), [], []
    scene = np.tile(electrons.repeat(256)[:, None], 1024)
    for gain, offset, read_noise in CAMERAS:
        frame = np.rint(gain * noise.poisson(scene) + noise.normal(offset, read_noise, scene.shape)).astype("u2")
        output = dithercodec.decode(Pipeline(quantizer={"noise": "photon", "per-sigma": 1}).encode(Signal.array(frame)))
        errors = (output.samples - frame.astype(float)).reshape(len(electrons), -1)
        errors /= np.hypot(gain * np.sqrt(electrons), read_noise)[:, None]
        ratios += list(errors.std(axis=1) * np.sqrt(12))
        biases += list(np.abs(errors.mean(axis=1)))
    what = "Simulated frames, the added noise over what was asked: largest relative difference"
    yield Row(what, f"{min(ratios):.2f} to {max(ratios):.2f}", "", np.abs(np.array(ratios) - 1).max(), "<= 0.2")
    yield Row("Simulated frames, the largest bias, in sigmas", f"{max(biases):.2g}", "", max(biases), "<= 0.01")


def micrograph_sizes(inputs):
    sizes = []
    for source in map(dithercodec.read, inputs.micrograph_paths):
        bare = Signal.array(source.samples[..., 0])
        data = Pipeline(quantizer={"noise": "photon", "per-sigma": 1}).encode(bare)
        codes = np.rint(Container(io.BytesIO(data), Limits()).recipe.levels.positions(bare.samples))
        wide = (codes - codes.min()).astype("u2")
        narrow = wide.astype("u1") if wide.max() < 256 else wide
        by_jpeg_ls = (len(imagecodecs.jpegls_encode(each)) for each in (wide, narrow))
        by_jpeg_xl = imagecodecs.jpegxl_encode(narrow, lossless=True, effort=7)
        sizes.append((len(data), min(blosc_size(wide), blosc_size(narrow)), *by_jpeg_ls, len(by_jpeg_xl)))
    ours, *theirs = np.sum(sizes, axis=0)
    peers = {"Blosc": 0.78, "JPEG-LS of 16 bits": 0.88, "JPEG-LS of 8 bits": 0.88, "JPEG XL": None}
    for (peer, most), its in zip(peers.items(), theirs, strict=True):
        yield size_row(f"Micrographs at 1 step to a sigma, against rounding and {peer}", ours, its, most)


def micrograph_times(inputs):
    quantizers = {"noise": "photon", "per-sigma": 1}, {"per-sigma": 1}
    pictures = (Signal.array(dithercodec.read(path).samples[..., 0]) for path in inputs.micrograph_paths)
    return against_an_even_step("micrograph", [(picture, *quantizers) for picture in pictures])
