"""Distortion of a test tone. A line's power is summed over its whole lobe, so it may lie between bins."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.decibels import decibels
from dithercodec_builtin.metrics.spectrum import power_spectrum

SEGMENT = 1 << 16
BETA = 24
"""Kaiser's parameter: side lobes below -185 dB, and a main lobe of LOBE bins on each side."""
LOBE = 8


@dataclass(frozen=True)
class _Tone:
    """The strongest line, at `frequency` in bins, and the spectrum without it."""

    power: float
    frequency: float
    rest: Array

    @classmethod
    def find(cls, signal: Signal) -> "_Tone":
        samples = signal.samples.reshape(-1, signal.layout.channels)
        spectrum = power_spectrum(samples, min(len(samples), SEGMENT), BETA)
        if (samples == samples[0]).all():
            raise NotApplicableError("there is no tone: the sound is silent")
        peak = int(spectrum.argmax())
        if peak < LOBE:
            raise NotApplicableError("the strongest tone is too low for so short a sound")
        bins = np.arange(len(spectrum))
        lobe = np.abs(bins - peak) <= LOBE
        return cls(spectrum[lobe].sum(), np.average(bins[lobe], weights=spectrum[lobe]), np.where(lobe, 0, spectrum))

    def lines(self) -> Array:
        """The power of the lobe around each bin of the rest."""
        return np.convolve(self.rest, np.ones(2 * LOBE + 1), "same")


class _ToneMetric(Metric):
    media = ("audio",)
    unit = "dB"
    needs_reference = False


@dataclass(frozen=True)
class Sfdr(_ToneMetric):
    """Spurious-free dynamic range: the strongest tone over the strongest other line."""

    better = "higher"

    def measure(self, signal: Signal, reference: Signal) -> float:
        tone = _Tone.find(signal)
        return decibels(tone.power, tone.lines().max())


@dataclass(frozen=True)
class Thd(_ToneMetric):
    """Total harmonic distortion: the harmonics below half the sample rate, relative to the strongest tone."""

    harmonics: Annotated[int, Meta(ge=2, le=1000, description="The highest harmonic that counts.")] = 10

    def measure(self, signal: Signal, reference: Signal) -> float:
        tone = _Tone.find(signal)
        bins = np.rint(tone.frequency * np.arange(2, self.harmonics + 1)).astype(int)
        if bins[0] >= len(tone.rest):
            raise NotApplicableError("the tone has no harmonic below half the sample rate")
        lobes = np.unique(bins[bins < len(tone.rest), None] + np.arange(-LOBE, LOBE + 1))
        return decibels(tone.rest[lobes[lobes < len(tone.rest)]].sum(), tone.power)


@dataclass(frozen=True)
class Thdn(_ToneMetric):
    """Distortion plus noise: all but the strongest tone, relative to it."""

    def measure(self, signal: Signal, reference: Signal) -> float:
        tone = _Tone.find(signal)
        return decibels(tone.rest.sum(), tone.power)
