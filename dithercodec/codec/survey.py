"""What must be known of a whole signal before its first chunk is quantized."""

import math
from typing import NamedTuple

import numpy as np
import xxhash

from dithercodec.signals.drawn import DRAWN_BITS, packed_bits
from dithercodec.signals.levels import Levels, nearest_codes, to_samples
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal

PROBES, BLOCKS_TO_A_PROBE = 16, 4
"""About so many blocks are probed for whether they are drawn, but no more than one in so many."""


class Survey(NamedTuple):
    seed: int
    low: float
    high: float
    drawn: bool


def survey(signal: Signal, for_a_coder: bool = True) -> Survey:
    """A seed made from the content, the extreme samples, and for a coder whether it is a drawn picture."""
    layout = signal.layout
    digest = xxhash.xxh3_64(repr((layout.length, layout.line)).encode())
    low, high, bits = math.inf, -math.inf, []
    blocks = math.ceil(layout.length / layout.lines_in(BLOCK_SAMPLES))
    apart = min(max(blocks // PROBES, BLOCKS_TO_A_PROBE), blocks)
    for number, block in enumerate(signal.blocks()):
        digest.update(block.data)
        dithered = block[..., : layout.dithered_channels]
        if layout.floating or (low, high) != layout.range:
            low, high = min(low, float(dithered.min())), max(high, float(dithered.max()))
        if for_a_coder and layout.medium == "image" and number % apart == apart // 2:
            bits.append(packed_bits(dithered))
    drawn = sum(bits) < DRAWN_BITS * len(bits)
    # 53 bits survive JSON, so the seed that `info` prints can be given back.
    return Survey(digest.intdigest() >> 11, low if layout.size else 0, high if layout.size else 0, drawn)


def lies_on(levels: Levels, signal: Signal) -> bool:
    """Whether every sample is a level, as nearly as its type can hold one. Most signals fail in their first block."""
    for block in signal.blocks():
        samples = block[..., : signal.layout.dithered_channels]
        codes = nearest_codes(levels, samples, np.zeros(samples.shape, np.float32))
        if not np.array_equal(to_samples(levels, codes, signal.layout), samples):
            return False
    return True
