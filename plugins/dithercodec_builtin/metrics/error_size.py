"""How large the error is. These stream, so a long sound costs no memory.

An error in alpha counts, but its samples do not, so that a channel that is kept exactly cannot lift a score.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.decibels import decibels
from dithercodec_builtin.metrics.errors import error_blocks


def _energy(blocks: Iterable[Array]) -> float:
    return sum(float(np.square(block, dtype=float).sum()) for block in blocks)


@dataclass(frozen=True)
class Mse(Metric):
    """The mean squared error."""

    unit = "sample values squared"
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        layout = reference.layout
        return _energy(error_blocks(signal, reference)) / (layout.size // layout.channels * layout.dithered_channels)


@dataclass(frozen=True)
class Psnr(Metric):
    """The power of full scale over that of the error. For a picture without a white, full scale is its range."""

    unit = "dB"
    better = "higher"
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        layout, peak = reference.layout, reference.layout.full_scale
        if layout.medium == "image" and not layout.has_white:
            peak = float(np.ptp([(block.min(), block.max()) for block in reference.blocks()]))
        if not peak:
            raise NotApplicableError("the reference is constant")
        return decibels(peak * peak, Mse().measure(signal, reference))


@dataclass(frozen=True)
class Snr(Metric):
    """The power of the reference over that of the error."""

    unit = "dB"
    better = "higher"
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        if not (energy := _energy(block[..., : reference.layout.dithered_channels] for block in reference.blocks())):
            raise NotApplicableError("the reference is all zeros")
        return decibels(energy, _energy(error_blocks(signal, reference)))


@dataclass(frozen=True)
class MaxError(Metric):
    """The largest error of any sample."""

    unit = "sample values"
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        return max(float(np.abs(block).max()) for block in error_blocks(signal, reference))
