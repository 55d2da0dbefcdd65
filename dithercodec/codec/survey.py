"""What must be known of a whole signal before its first chunk is quantized."""

import math
from typing import NamedTuple

import numpy as np
import xxhash

from dithercodec.dithering.nearest import nearest_codes
from dithercodec.kernels.arrays import Array
from dithercodec.signals.drawn import DRAWN_BITS, packed_bits
from dithercodec.signals.layout import Layout, is_measured
from dithercodec.signals.levels import Levels, to_samples
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal, no_data_in, present

PROBES, BLOCKS_TO_A_PROBE = 16, 4
"""About so many blocks are probed for whether they are drawn, but no more than one in so many."""
PICKS = 1 << 16
"""About so many samples stand for a deep picture's distribution."""


class Survey(NamedTuple):
    """`picks` are some samples of a signal without a white, or for a coder of a picture of 16 bits. None is missing."""

    seed: int
    low: float
    high: float
    drawn: bool
    picks: Array


def survey(signal: Signal, for_a_coder: bool = True) -> Survey:
    """A seed made from the content, the extreme samples, and for a coder whether it is a drawn picture. No video is."""
    layout, no_data = signal.layout, no_data_in(signal)
    digest = xxhash.xxh3_64(repr((layout.length, layout.line)).encode())
    ends, bits, picks = list[float](), [], [np.zeros(0)]
    blocks = math.ceil(layout.length / layout.lines_in(BLOCK_SAMPLES))
    apart = min(max(blocks // PROBES, BLOCKS_TO_A_PROBE), blocks)
    for_a_coder &= not layout.plane
    for number, block in enumerate(signal.blocks()):
        digest.update(block.data)
        dithered = block[..., : layout.dithered_channels]
        if for_a_coder and layout.has_white and number % apart == apart // 2:
            bits.append(packed_bits(dithered))
        if not layout.has_white or (for_a_coder and layout.depth > 8):
            picked = dithered.ravel()[number % 7 * (blocks > 1) :: layout.size // PICKS | 1]
            picks.append(picked[present(picked, no_data)].astype(float))
        if is_measured(layout):
            ends += _ends(dithered, no_data)
        elif layout.floating or tuple(ends) != layout.range:
            ends = [min([*ends, float(dithered.min())]), max([*ends, float(dithered.max())])]
    some = np.concatenate(picks)
    usual = _without_outliers(np.append(ends, some), some, layout) if is_measured(layout) else ends
    low, high = (float(np.min(usual)), float(np.max(usual))) if len(usual) else (0, 0)
    if not layout.floating:  # a double would round the ends of 64 bits to beyond their type
        low, high = np.clip([low, high], *layout.range).tolist()
    # 53 bits survive JSON, so the seed that `info` prints can be given back.
    return Survey(digest.intdigest() >> 11, low, high, sum(bits) < DRAWN_BITS * len(bits), some)


def _ends(block: Array, no_data: float | None) -> list[float]:
    ends = [float(block.min()), float(block.max())]
    if all(math.isfinite(end) and end != no_data for end in ends):
        return ends
    values = block[present(block, no_data)]
    return [float(values.min()), float(values.max())] if values.size else []


def _without_outliers(values: Array, picks: Array, layout: Layout) -> Array:
    """An outlier lies so far beyond the spread of the `picks` that it would use up half the digits of a float."""
    middle = np.sort(picks)[len(picks) // 2] / 2 if picks.size else 0  # halves cannot overflow
    distances = np.sort(np.abs(picks[picks / 2 != middle] / 2 - middle))
    if not distances.size:
        return values
    spread = float(distances[(len(distances) - 1) * 49 // 50])
    return np.asarray(values[np.abs(values / 2 - middle) <= spread / math.sqrt(max(layout.precision, 2**-24))])


def lies_on(levels: Levels, signal: Signal) -> bool:
    """Whether every sample is a level, as nearly as its type can hold one. Most signals fail in their first block."""
    for block in signal.blocks():
        samples = block[..., : signal.layout.dithered_channels]
        if levels.frame_steps or (signal.layout.floating and not np.isfinite(samples).all()):
            return False
        codes = nearest_codes(levels, samples, np.zeros(samples.shape, np.float32))
        if not np.array_equal(to_samples(levels, codes, signal.layout), samples):
            return False
    return True
