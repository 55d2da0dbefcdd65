"""How far the error's spectrum is from flat. These need no test tone, so they work on music.

The worst channel gives the score.
"""

from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.decibels import decibels
from dithercodec_builtin.metrics.errors import whole_error
from dithercodec_builtin.metrics.spectrum import power_spectra

SEGMENT = 4096
BETA = 9
LOBE = 3


def _error_spectra(signal: Signal, reference: Signal) -> list[Array]:
    """A short sound gets short segments, so that enough are averaged for white noise to look flat."""
    error = whole_error(signal, reference)
    if not (spectra := power_spectra(error, min(SEGMENT, max(32, len(error) // 16)), BETA)):
        raise NotApplicableError("the error is constant, so it has no spectrum")
    return [spectrum[LOBE:] for spectrum in spectra]


@dataclass(frozen=True)
class Spurs(Metric):
    """The highest line of the error's spectrum over its median."""

    media = ("audio",)
    unit = "dB"

    def measure(self, signal: Signal, reference: Signal) -> float:
        return max(decibels(each.max(), float(np.median(each))) for each in _error_spectra(signal, reference))


@dataclass(frozen=True)
class Flatness(Metric):
    """The geometric over the arithmetic mean of the error's spectrum."""

    media = ("audio",)
    unit = "1 is white"
    better = "higher"

    def measure(self, signal: Signal, reference: Signal) -> float:
        shapes = (np.maximum(each / each.mean(), 1e-300) for each in _error_spectra(signal, reference))
        return min(float(np.exp(np.log(shape).mean())) for shape in shapes)
