"""Measurements: against fpack and the error-bounded compressors, in the mean of many, and in a large stack."""

import io
from contextlib import suppress
from functools import partial

import imagecodecs
import numpy as np
from astropy.io import fits

import dithercodec
from dithercodec import Layout, Limits, Pipeline, Signal
from dithercodec.container.records import Container
from harness import SINGLE, TOOL, Row, best_times, command, peak_megabytes, run, size_row, speed_up, time_share, verify

AS_FLOATS = "-i2f", "-n3ratio", 0, "-n3min", 0
"""Without these, fpack keeps integers exact."""
BOUNDED = [
    (lambda samples, bound: imagecodecs.sz3_encode(samples, mode="abs", abs=bound)),
    (lambda samples, bound: imagecodecs.sperr_encode(samples, level=bound, mode="pwe")),
    (lambda samples, bound: imagecodecs.lerc_encode(samples, level=bound, compression="zstd", planar=samples.ndim > 2)),
]


def fpack_size(path, scratch, *flags):
    (packed := scratch / "peer.fz").unlink(missing_ok=True)
    run("fpack", *AS_FLOATS * (fits.getval(path, "BITPIX") > 0), *flags, "-O", packed, path)
    return packed.stat().st_size


def best_bounded_size(samples, bound):
    """Whole or frame by frame, in its own type or as floats. The peers get NaN filled in, and store no mask."""
    filled = np.where(np.isfinite(samples), samples, np.nanmedian(samples).astype(samples.dtype))
    forms = [filled, *[filled.astype("f4")] * (filled.dtype.kind != "f")]
    sizes = []
    for encode in BOUNDED:
        for pieces in ([form] if whole else form.reshape(-1, *form.shape[-2:]) for form in forms for whole in (1, 0)):
            with suppress(ValueError):  # not every peer takes integers
                sizes.append(sum(len(encode(piece, bound)) for piece in pieces))
    return min(sizes)


def fits_sizes(inputs):
    totals = np.zeros((2, 5), int)
    for row, per_sigma in zip(totals, (1, 4), strict=True):
        for path in inputs.fits_paths:
            source = dithercodec.read(path)
            data = Pipeline(quantizer={"per-sigma": per_sigma}).encode(source)
            recipe = Container(io.BytesIO(data), Limits()).recipe
            verify(dithercodec.decode(data), source, recipe.bound)
            fpack = partial(fpack_size, path, inputs.scratch)
            same_step = "-q", -recipe.levels.step
            smallest = min(fpack(*way, *same_step) for way in ([], ["-w"], ["-h"], ["-g2", "-w"]))
            bounded = best_bounded_size(source.samples, recipe.bound)
            row += len(data), fpack("-q", per_sigma), fpack(*same_step), smallest, bounded
    peers = {
        "`fpack -q`": 0.8,
        "fpack at our step": 0.8,
        "fpack at our step, its best of Rice, HCOMPRESS and gzip": None,
        "the best of SZ3, SPERR and LERC at our bound": 0.92,
    }
    for place, (peer, most) in enumerate(peers.items(), 1):
        yield size_row(f"FITS images at 1 and 4 steps to a sigma, against {peer}", *totals.sum(0)[[0, place]], most)
    for per_sigma, row in zip((1, 4), totals, strict=True):
        yield size_row(f"FITS images at {per_sigma} alone, against the best of those three", row[0], row[-1])


def night(side, seed):
    """Stars on a sloping sky, with the noise of their photons. The `seed` changes only that."""
    stars, scene = np.random.default_rng(0), np.tile(np.linspace(900, 1100, side), (side, 1))
    spot = np.exp(-np.add.outer(*[np.arange(-7, 8) ** 2] * 2) / 6)
    for top, left in stars.integers(0, side - 15, (side * side // 2000, 2)):
        scene[top : top + 15, left : left + 15] += 100 * min(stars.pareto(1), 500) * spot
    return (scene + np.sqrt(scene) * np.random.default_rng(seed).standard_normal(scene.shape)).astype("f4")


def fits_speed(inputs):
    source, packed, back, fz, unpacked = (inputs.scratch / name for name in ("n.fits", "n.dith", "b.fits", "n.fz", "u"))
    fits.writeto(source, night(4096, 1), overwrite=True)

    def afresh(program, output, its_input):
        return lambda: (output.unlink(missing_ok=True), run(program, "-O", output, its_input))

    encode, fpack, decode, funpack = best_times(
        command(TOOL, "encode", source, "-o", packed, "--coder", "fast", *SINGLE),
        afresh("fpack", fz, source),
        command(TOOL, "decode", packed, "-o", back, *SINGLE),
        afresh("funpack", unpacked, fz),
        rounds=9,
    )
    verify(back, source, Container(io.BytesIO(packed.read_bytes()), Limits()).recipe.bound)
    pipeline = Pipeline(coder="fast")
    in_a_program = best_times(
        lambda: packed.write_bytes(pipeline.encode(dithercodec.read(source), threads=1)),
        lambda: dithercodec.write(back, dithercodec.decode(packed.read_bytes(), threads=1)),
    )
    yield size_row("`fast`, a 4096 x 4096 frame, against fpack", packed.stat().st_size, fz.stat().st_size, 1)
    yield speed_up("`encode` of that frame as a command, against fpack", encode, fpack, ">= 1")
    yield speed_up("`decode` of that frame as a command, against funpack", decode, funpack, ">= 1")
    yield speed_up("Encoding that frame in a running program, against fpack", in_a_program[0], fpack, ">= 1")
    yield speed_up("Decoding that frame in a running program, against funpack", in_a_program[1], funpack, ">= 1")


def stacking(inputs):
    copies = np.stack([night(512, seed) for seed in range(100)])
    pipeline = Pipeline(quantizer={"per-sigma": 1})
    ways = {"as one stack": [copies], "as a file each": copies}
    for way, arrays in ways.items():
        decoded = [dithercodec.decode(pipeline.encode(Signal.array(each))).samples for each in arrays]
        errors = np.reshape(decoded, copies.shape).astype(float) - copies
        of_mean, of_one = (np.sqrt(np.mean(each**2)) for each in (errors.mean(axis=0), errors))
        what = f"Coding error of the mean of 100 frames, {way}, against a tenth of one frame's: relative difference"
        yield Row(what, f"{of_mean:.4g}", f"{of_one / 10:.4g}", abs(10 * of_mean / of_one - 1), "<= 0.1")


def large_stack(inputs):
    packed, frames = inputs.scratch / "stack.dith", [night(1024, seed) for seed in range(5)]
    stack = Signal.of(Layout.of((500, 1024, 1024), "f4"), lambda: (frames[n % 5] + n for n in range(500)))
    for suffix in (".fits", ".tif", ".npy"):
        source, back = (inputs.scratch / f"{name}{suffix}" for name in ("stack", "back"))
        dithercodec.write(source, stack)
        encode = peak_megabytes(TOOL, "encode", source, "-o", packed, "-f")
        source.unlink()
        decode = peak_megabytes(TOOL, "decode", packed, "-o", back)
        verify(dithercodec.read(back, only=slice(499, 500)).samples - 499, frames[4], 4.2)
        back.unlink()
        for job, peak in {"encode": encode, "decode": decode}.items():
            yield Row(f"`{job}`, a stack of 2.1 GB as {suffix}, peak MB", f"{peak:.0f}", "", peak, "<= 300")
    decode = partial(command, TOOL, "decode", packed, "-o", back, "-f")
    times = best_times(decode("--only", "250:251"), decode(), rounds=2)
    back.unlink()
    yield time_share("`decode --only` of one of its 500 frames, against all", *times, "<= 0.05")
