"""What must be known of a whole signal before its first chunk is quantized. Finding it takes one pass."""

import math
from typing import NamedTuple

import numpy as np
import xxhash

from dithercodec.kernels.arrays import Array
from dithercodec.materials.choice import material_of
from dithercodec.materials.material import Job
from dithercodec.registry.contracts import Quantizer
from dithercodec.signals.drawn import DRAWN_BITS, packed_bits
from dithercodec.signals.signal import BLOCK_SAMPLES, Signal, no_data_in, present

PROBES, BLOCKS_TO_A_PROBE = 16, 4
"""About so many blocks are probed for whether they are drawn, but no more than one in so many."""
PICKS = 1 << 16
"""About so many samples stand for a signal's distribution."""


class Survey(NamedTuple):
    seed: int
    """A hash of the samples."""
    low: float
    high: float
    is_drawn: bool
    """Whether it is more like text or a plot than like a photo. Only a coder needs to know."""
    picks: Array
    """Some of the samples that are not missing, if the material has a use for them."""


def survey_for(quantizer: Quantizer, signal: Signal, job: Job) -> Survey:
    """The survey that is enough for that quantizer. What it has not seen may have any value."""
    seen = material_of(signal.layout).stands_for_all(signal) if quantizer.streams else signal
    survey, (low, high) = survey_of(seen, job), signal.layout.range
    return survey if seen is signal else survey._replace(low=low, high=high)


def survey_of(signal: Signal, job: Job) -> Survey:
    layout, material, no_data = signal.layout, material_of(signal.layout), no_data_in(signal)
    digest = xxhash.xxh3_64(repr((layout.length, layout.line)).encode())
    extremes, probed_bits, picks = list[float](), [], [np.zeros(0)]
    blocks = math.ceil(layout.length / layout.lines_in(BLOCK_SAMPLES))
    probes_apart = min(max(blocks // PROBES, BLOCKS_TO_A_PROBE), blocks)
    for number, block in enumerate(signal.blocks()):
        digest.update(block.data)
        colours = block[..., : layout.dithered_channels]
        extremes = material.extremes(extremes, colours, no_data)
        if job == "encode" and material.may_be_drawn and number % probes_apart == probes_apart // 2:
            probed_bits.append(packed_bits(colours))
        if material.needs_picks(job):
            picked = colours.ravel()[number % 7 * (blocks > 1) :: layout.size // PICKS | 1]
            picks.append(picked[present(picked, no_data)].astype(float))
    all_picks = np.concatenate(picks)
    low, high = material.usual_range(extremes, all_picks)
    seed = digest.intdigest() >> 11  # 53 bits survive JSON, so the seed that `info` prints can be given back
    return Survey(seed, low, high, sum(probed_bits) < DRAWN_BITS * len(probed_bits), all_picks)
