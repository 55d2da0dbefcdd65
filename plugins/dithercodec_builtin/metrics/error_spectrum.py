"""How far the error's spectrum is from flat. These need no test tone, so they work on music."""

from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.decibels import decibels
from dithercodec_builtin.metrics.errors import whole_error
from dithercodec_builtin.metrics.spectrum import power_spectrum

SEGMENT = 4096
BETA = 9
LOBE = 3


def _error_spectrum(signal: Signal, reference: Signal) -> Array:
    """A short sound gets short segments, so that enough are averaged for white noise to look flat."""
    error = whole_error(signal, reference)
    spectrum = power_spectrum(error, min(SEGMENT, max(32, len(error) // 16)), BETA)
    if (error == error[0]).all():
        raise NotApplicableError("the error is constant, so it has no spectrum")
    return spectrum[LOBE:]


@dataclass(frozen=True)
class Spurs(Metric):
    """The highest line of the error's spectrum over its median."""

    media = ("audio",)
    unit = "dB"

    def measure(self, signal: Signal, reference: Signal) -> float:
        spectrum = _error_spectrum(signal, reference)
        return decibels(spectrum.max(), float(np.median(spectrum)))


@dataclass(frozen=True)
class Flatness(Metric):
    """The geometric over the arithmetic mean of the error's spectrum."""

    media = ("audio",)
    unit = "1 is white"
    better = "higher"

    def measure(self, signal: Signal, reference: Signal) -> float:
        spectrum = _error_spectrum(signal, reference)
        return float(np.exp(np.log(np.maximum(spectrum / spectrum.mean(), 1e-300)).mean()))
