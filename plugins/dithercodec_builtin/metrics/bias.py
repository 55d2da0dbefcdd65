import math
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.errors import whole_error

BINS_TO_AN_ERROR = 16
"""Source values are binned this much finer than the RMS error, so that a step spans some fifty bins."""


@dataclass(frozen=True)
class Bias(Metric):
    """The RMS of the mean error at each source value, less what chance explains. It sees bands and blotches."""

    unit = "sample values"
    pointwise = True

    def measure(self, signal: Signal, reference: Signal) -> float:
        layout = reference.layout
        errors = whole_error(signal, reference)[..., : layout.dithered_channels].ravel()
        if not (squared := errors**2).any():
            return 0.0
        bins = reference.lines[..., : layout.dithered_channels].ravel()
        if layout.dtype != np.uint8:
            width = math.sqrt(squared.mean()) / BINS_TO_AN_ERROR
            bins = _bins(bins, width if layout.floating else max(1, int(width)))
        bins = bins.astype(np.intp, copy=False)
        counts, sums, squares = (np.bincount(bins, weights) for weights in (None, errors, squared))
        if not (shared := counts > 1).any():
            raise NotApplicableError("no two samples of the reference are alike")
        # The mean product of two different errors of a bin is its mean error squared, with no share of the noise.
        weighted = (sums**2 - squares)[shared] / (counts[shared] - 1)
        return math.sqrt(max(0, weighted.sum() / counts[shared].sum()))


def _bins(values: Array, width: float) -> Array:
    """The number of each value's bin. Where most bins would be empty, only those in use are numbered."""
    places = np.subtract(values, values.min(), dtype=float) / width
    if places.max() < 4 * len(places):
        return np.asarray(places, np.intp)
    return np.unique(np.floor(places), return_inverse=True)[1]
