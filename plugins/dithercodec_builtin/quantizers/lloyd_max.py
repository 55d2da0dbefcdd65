from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Brief, Levels, Quantizer, Signal
from dithercodec_builtin.quantizers.codebooks import USUAL_BITS, codebook
from dithercodec_builtin.quantizers.measured import LARGEST_VALUE

BINS = 1 << 16
ROUNDS = 500


@dataclass(frozen=True)
class LloydMax(Quantizer):
    """The levels with the least squared error for this signal's histogram, one set for all channels."""

    bits: Annotated[int, Meta(ge=1, le=12, description="Bits per sample; by default at most 8.")] | None = None

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        bits = self.bits or min(brief.bits, USUAL_BITS)
        is_beyond_doubles = max(-brief.low, brief.high) > (LARGEST_VALUE if signal.layout.floating else 2**52)
        if bits >= signal.layout.depth or not signal.layout.size or is_beyond_doubles:
            return None
        values, counts = _histogram(signal, brief.low, brief.high)
        return codebook(values if len(values) <= 2**bits else _lloyd(values, counts, 2**bits), signal.layout)


def _histogram(signal: Signal, low: float, high: float) -> tuple[Array, Array]:
    """The mean and the count of each bin that is used. Up to 16 bits, every value has its own."""
    counts, sums = np.zeros(BINS), np.zeros(BINS)
    for block in signal.blocks():
        samples = block[..., : signal.layout.dithered_channels].ravel().astype(float)
        bins = np.rint((samples - low) / (high - low or 1) * (BINS - 1)).astype(np.intp)
        counts += np.bincount(bins, minlength=BINS)
        sums += np.bincount(bins, samples, BINS)
    return sums[counts > 0] / counts[counts > 0], counts[counts > 0]


def _lloyd(values: Array, counts: Array, size: int) -> Array:
    """Thresholds half way between levels, levels at the centroids of their cells, until neither moves."""
    # The start is the optimum for many levels: their density follows the cube root of the signal's.
    share = np.cumsum(np.cbrt(counts * np.gradient(values) ** 2))
    levels = np.interp((np.arange(size) + 0.5) / size * share[-1], np.append(0, share), np.append(values[0], values))
    mass, moment = (np.append(0, np.cumsum(terms)) for terms in (counts, counts * values))
    for _ in range(ROUNDS):
        edges = np.concatenate([[0], np.searchsorted(values, (levels[:-1] + levels[1:]) / 2, "right"), [len(values)]])
        cell_mass = np.diff(mass[edges])
        moved = np.where(cell_mass > 0, np.diff(moment[edges]) / np.maximum(cell_mass, 1), levels)
        if np.array_equal(moved, levels):
            break
        levels = moved
    return np.asarray(levels)
