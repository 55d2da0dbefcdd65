"""`DitheredQuantizer`: against the entropy, from shape to shape, and against NumPy."""

from functools import partial
from itertools import product

import numpy as np
from scipy import fft, special

from dithercodec import DitheredQuantizer, Pipeline, Signal
from harness import best_times, size_row, speed_up, time_share

QUANTIZER = DitheredQuantizer({"name": "l1", "lambda": 0.3}, seed=7)
WEIGHTS = [(64, 576), (64, 64, 3, 3), (36864,), (4096, 9), (192, 192), (1, 36864)]


def packed_size(x, step):
    return len(QUANTIZER.pack(QUANTIZER.quantize(x, step)))


def entropy(inputs):
    for count in (100_000, 1_000_000):
        pairs = []
        for weight, deviation in product((0, 0.3, 1), (0.25, 0.5, 1, 4, 100)):
            quantizer = DitheredQuantizer({"name": "l1", "lambda": weight}, seed=1)
            codes = quantizer.quantize(np.random.default_rng(0).normal(0, deviation, count), 1)
            centres = -np.abs(codes - quantizer.offsets(count).astype(float))
            chances = special.ndtr((centres + 0.5) / deviation) - special.ndtr((centres - 0.5) / deviation)
            pairs.append((len(quantizer.pack(codes)), round(-np.log2(chances).sum() / 8)))
        worst = max(pairs, key=lambda pair: pair[0] / pair[1])
        yield size_row(f"`pack`, {count:,} Gaussian samples, the worst case against the entropy", *worst, 1.03)


def shapes(inputs):
    weights = np.random.default_rng(0).normal(0, 0.05, 36864).astype("f4")
    sizes = [packed_size(weights.reshape(shape), 0.01) for shape in WEIGHTS]
    yield size_row("`pack`, weights in their worst shape against their best", max(sizes), min(sizes), 1.05)
    pipeline = Pipeline(quantizer={"max-error": 0.005})
    encoders = [partial(pipeline.encode, Signal.array(weights.reshape(shape)), threads=1) for shape in WEIGHTS]
    sizes = [len(encode()) for encode in encoders]
    yield size_row("A `Pipeline`, the same", max(sizes), min(sizes), 1.05)
    yield time_share("A `Pipeline`, weights as (64, 64, 3, 3) against (64, 576)", *best_times(encoders[1], encoders[0]))
    pairs = []
    for photo, step in product(inputs.grey_photos, (4, 24)):
        rows, columns = (side // 8 for side in photo.layout.shape[:2])
        blocks = fft.dctn(photo.samples.reshape(rows, 8, columns, 8).swapaxes(1, 2), axes=(2, 3), norm="ortho")
        subbands = packed_size(blocks.transpose(2, 3, 0, 1).reshape(64, rows, columns), step)
        pairs += [(packed_size(each, step), subbands) for each in (blocks, blocks.reshape(-1, 8, 8))]
    worst = max(pairs, key=lambda pair: pair[0] / pair[1])
    yield size_row("`pack`, the DCT blocks of the worst photo against its 64 subbands", *worst, 1.15)


def speed(inputs):
    def with_numpy(x, step):
        dither = np.random.default_rng(7).uniform(-0.5, 0.5, x.shape)
        codes = np.round(x / step + dither).astype(np.int32)
        return (codes - dither) * step

    def with_ours(x, step):
        quantizer = DitheredQuantizer(seed=7)
        return quantizer.reconstruct(quantizer.quantize(x, step), step)

    for dtype in ("float32", "float64"):
        x = np.random.default_rng(0).normal(size=10_000_000).astype(dtype)
        times = best_times(partial(with_ours, x, 0.1), partial(with_numpy, x, 0.1), rounds=9)
        yield speed_up(f"`quantize` and `reconstruct`, 10 million {dtype}, against NumPy", *times, ">= 2")
