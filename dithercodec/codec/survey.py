"""What must be known of a whole signal before its first chunk is quantized."""

from typing import NamedTuple

import numpy as np
import xxhash

from dithercodec.dithering.silence import RunFinder, Silence
from dithercodec.signals.levels import Levels, nearest_codes, to_samples
from dithercodec.signals.signal import Signal


class Survey(NamedTuple):
    seed: int
    low: float
    high: float
    silence: Silence


def survey(signal: Signal, find_silence: bool) -> Survey:
    """A seed made from the content, the extreme samples, and the runs of silence."""
    layout = signal.layout
    digest = xxhash.xxh3_64(repr((layout.length, layout.line)).encode())
    lows, highs = [], []
    finder = RunFinder(layout.channels)
    for block in signal.blocks():
        digest.update(block.data)
        dithered = block[..., : layout.dithered_channels]
        lows.append(float(dithered.min()))
        highs.append(float(dithered.max()))
        if find_silence:
            finder.feed(block == 0)
    # 53 bits survive JSON, so the seed that `info` prints can be given back.
    return Survey(digest.intdigest() >> 11, min(lows, default=0), max(highs, default=0), finder.finish())


def lies_on(levels: Levels, signal: Signal) -> bool:
    """Whether every sample is a level, as nearly as its type can hold one. Most signals fail in their first block."""
    for block in signal.blocks():
        samples = block[..., : signal.layout.dithered_channels]
        codes = nearest_codes(levels, samples, np.zeros(samples.shape, np.float32))
        if not np.array_equal(to_samples(levels, codes, signal.layout), samples):
            return False
    return True
