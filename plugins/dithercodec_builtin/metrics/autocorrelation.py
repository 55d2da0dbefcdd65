"""How far the error is from white: the measured counterparts of MACE^2 and MSCE."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.errors import whole_error


@dataclass(frozen=True)
class _Autocorrelation(Metric):
    lags: Annotated[int, Meta(ge=1, le=4096, description="Lags 1 to this count, along each axis.")] = 16

    unit = "sample values squared"

    def correlations(self, signal: Signal, reference: Signal) -> Array:
        """r(n) = E[e(i) e(i + n)], along time, or down and across a picture."""
        error = whole_error(signal, reference)[..., : reference.layout.dithered_channels]
        found = []
        for axis in range(error.ndim - 1):
            lines = np.ascontiguousarray(np.moveaxis(error, axis, 0)).reshape(error.shape[axis], -1)
            for lag in range(1, min(self.lags + 1, len(lines))):
                found.append(np.einsum("ij,ij->", lines[lag:], lines[:-lag]) / lines[lag:].size)
        if not found:
            raise NotApplicableError("a single sample has no neighbours")
        return np.array(found)


@dataclass(frozen=True)
class AutocorrL1(_Autocorrelation):
    """The mean size of the error's autocorrelation over its lags."""

    def measure(self, signal: Signal, reference: Signal) -> float:
        return float(np.abs(self.correlations(signal, reference)).mean())


@dataclass(frozen=True)
class AutocorrL2(_Autocorrelation):
    """The root mean square of the error's autocorrelation over its lags."""

    def measure(self, signal: Signal, reference: Signal) -> float:
        return float(np.sqrt(np.square(self.correlations(signal, reference)).mean()))
