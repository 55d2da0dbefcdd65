"""Speed from arrays to bytes and back, in this process."""

import os
from functools import partial
from itertools import product
from unittest.mock import patch

import dithering
import imagecodecs
import numpy as np
import pypiqe

import dithercodec
from bounds import rounded
from dithercodec import Pipeline, Signal
from harness import TOOL, best_times, code_paths, command, speed_up, time_share, verify
from sizes import codes_of


def our_jobs(source, coder, bits, weight, threads):
    encode = partial(
        Pipeline(coder=coder, quantizer={"bits": bits}, dither={"lambda": weight}).encode, source, threads=threads
    )
    decode = partial(dithercodec.decode, encode(), threads=threads)
    verify(decode(), source, 128 / (2**bits - 1))
    return encode, decode


def race(title, ours, encode, decode, source, bound, targets, rounds):
    data = encode(source)
    verify(decode(data), source, bound)
    times = best_times(*ours, lambda: encode(source), lambda: decode(data), rounds=rounds)
    yield speed_up(title.format("encodes"), times[0], times[2], targets[0])
    yield speed_up(title.format("decodes"), times[1], times[3], targets[1])


def jobs_at(bound, coder, source):
    """Ours and JPEG-LS's, each to encode and to decode."""
    encode = partial(Pipeline(coder=coder, quantizer={"max-error": bound}).encode, source, threads=1)
    decode = partial(dithercodec.decode, encode(), threads=1)
    verify(decode(), source, bound)
    return (encode, decode), partial(imagecodecs.jpegls_encode, level=bound), imagecodecs.jpegls_decode


def default_coder(inputs):
    source = inputs.mosaic
    for bound, target in {2: ">= 0.75", 8: ">= 0.6"}.items():
        title = f"The default {{}} at a bound of {bound}, against JPEG-LS"
        yield from race(title, *jobs_at(bound, "context", source), source.samples, bound, ("", target), 7)
    ours, title = jobs_at(2, "context", source)[0], "The default {} at a bound of 2, against "
    jpeg_xl = (
        partial(imagecodecs.jpegxl_encode, lossless=True, effort=7, numthreads=1),
        partial(imagecodecs.jpegxl_decode, numthreads=1),
    )
    yield from race(
        title + "rounding and JPEG XL at effort 7", ours, *jpeg_xl, rounded(source.samples, 2), 0, ("", ""), 3
    )


def context(inputs):
    for bits, weight, threads in [(4, 0.45, 1), (4, 0.45, 2), (2, 0.3, 1)]:
        yield from race(
            f"`context` {{}} {bits} bits, against the codes in JPEG XL, {threads} thread{'s' * (threads > 1)}",
            our_jobs(inputs.mosaic, "context", bits, weight, threads),
            partial(imagecodecs.jpegxl_encode, lossless=True, effort=7, numthreads=threads),
            partial(imagecodecs.jpegxl_decode, numthreads=threads),
            codes_of(inputs.mosaic, bits, weight),
            0,
            (">= 4", ">= 1"),
            3,
        )


def fast(inputs):
    for bound, targets in {2: (">= 2", ">= 2.2"), 8: (">= 2", ">= 1.5"), 42: ("", "")}.items():
        title = f"`fast` {{}} at a bound of {bound}, against JPEG-LS"
        yield from race(title, *jobs_at(bound, "fast", inputs.mosaic), inputs.mosaic.samples, bound, targets, 9)


def on_each_path(inputs):
    """Those of AVX2 are among the times for photos."""
    others = {name: simd for name, simd in code_paths().items() if simd != os.environ["DITHERCODEC_SIMD"]}
    for (name, simd), coder, bound in product(others.items(), ("context", "fast"), (2, 8)):
        with patch.dict(os.environ, DITHERCODEC_SIMD=simd):
            (_, ours), encode, decode = jobs_at(bound, coder, inputs.mosaic)
            times = best_times(ours, partial(decode, encode(inputs.mosaic.samples)))
        yield speed_up(f"{name}, `{coder}` decodes at a bound of {bound}, against JPEG-LS", *times)


def fast_on_single_photos(inputs):
    for bound in (2, 8):
        encode = partial(Pipeline(coder="fast", quantizer={"max-error": bound}).encode, threads=1)
        decode, jpeg_ls = partial(dithercodec.decode, threads=1), partial(imagecodecs.jpegls_encode, level=bound)
        times = sum(
            best_times(
                partial(encode, photo),
                partial(jpeg_ls, photo.samples),
                partial(decode, encode(photo)),
                partial(imagecodecs.jpegls_decode, jpeg_ls(photo.samples)),
                rounds=15,
            )
            for photo in inputs.photos
        )
        for job, pair in {"encodes": times[:2], "decodes": times[2:]}.items():
            yield speed_up(f"`fast` {job} the photos one by one at a bound of {bound}, against JPEG-LS", *pair)


def threads(inputs):
    cd = Signal.audio((dithercodec.read(inputs.long_sound(5)).samples >> 8).astype(np.int16), 44100)
    for coder, what, source, bits, target in [
        ("context", "photos", inputs.mosaic, 4, ">= 1.8"),
        ("fast", "photos", inputs.mosaic, 4, ">= 1.8"),
        ("fast", "lossless sound", cd, 16, ">= 1.7"),
    ]:
        times = best_times(*(job for count in (1, 2) for job in our_jobs(source, coder, bits, 1, count)), rounds=15)
        yield speed_up(f"`{coder}` encodes {what} on 2 threads, against 1", times[2], times[0], ">= 1.7")
        yield speed_up(f"`{coder}` decodes {what} on 2 threads, against 1", times[3], times[1], target)


def scaling(inputs):
    tenth = inputs.mosaic.samples[:960, :960].copy()
    whole = Signal.image(tenth[None].repeat(10, axis=0).reshape(-1, 960, 3))
    jobs = (partial(Pipeline().encode, source, threads=1) for source in (whole, Signal.image(tenth)))
    yield time_share("Ten times the pixels, against one", *best_times(*jobs, rounds=9), "<= 11")


def silences(inputs):
    def paused(count):
        return Signal.audio(np.tile(np.repeat(np.int16([0, 999]), [1024, 76]), count), 44100)

    jobs = (
        partial(Pipeline(quantizer={"bits": 8}, chunk=4096).reduce, paused(count), threads=1)
        for count in (100_000, 10_000)
    )
    yield time_share("`reduce`, 100,000 silences, against 10,000", *best_times(*jobs, rounds=3), "<= 11")


def error_diffusion(inputs):
    grey = Signal.image(inputs.mosaic.samples[..., 1].copy())
    for kind, source in {"grey": grey, "RGB": inputs.mosaic}.items():
        ours = partial(Pipeline(quantizer={"name": "error-diffusion", "bits": 1}).reduce, source, threads=1)
        theirs = partial(dithering.error_diffusion, source.samples, serpentine=True)
        verify(ours().samples.mean(keepdims=True), theirs().mean(keepdims=True), 1)
        yield speed_up(f"Floyd-Steinberg, {kind}, against the `dithering` package", *best_times(ours, theirs), ">= 1")


def pique(inputs):
    photo = Signal.image(inputs.grey_photos[0].samples[..., 0])
    lambdas = ",".join(str(step / 24) for step in range(25))
    grid = "--vary", "dither=l1,l2", "--vary", f"lambda={lambdas}", "--threads", 1
    sweep = command(TOOL, "sweep", inputs.photo_paths[0], "-o", inputs.scratch / "sweep", "-f", *grid)
    ours, theirs = partial(dithercodec.measure, photo, metrics=["pique"]), partial(pypiqe.piqe, photo.samples)
    verify(np.array(100 * ours()["pique"]), np.array(100 * theirs()[0]), 10)
    times = best_times(ours, theirs, sweep, rounds=3)
    yield speed_up("`pique`, against pypiqe", times[0], times[1], ">= 10")
    yield time_share("A 50-point `sweep` with its report, against 50 pypiqe calls", times[2], 50 * times[1], "<= 1")
