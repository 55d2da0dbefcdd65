"""Distortion of a test tone. A line's power is summed over its whole lobe, so it may lie between bins.

Each channel is measured against its own tone, and the worst gives the score.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Metric, NotApplicableError, Signal
from dithercodec_builtin.metrics.decibels import decibels
from dithercodec_builtin.metrics.spectrum import power_spectra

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
    def find(cls, spectrum: Array) -> "_Tone":
        peak = int(spectrum.argmax())
        bins = np.arange(len(spectrum))
        lobe = np.abs(bins - peak) <= LOBE
        return cls(spectrum[lobe].sum(), np.average(bins[lobe], weights=spectrum[lobe]), np.where(lobe, 0, spectrum))

    def lines(self) -> Array:
        """The power of the lobe around each bin of the rest."""
        return np.convolve(self.rest, np.ones(2 * LOBE + 1), "same")


def _tones(signal: Signal) -> list[_Tone]:
    """The tone of each channel.

    If one channel's tone outweighs all else in it, channels with only noise do not count.
    """
    samples = signal.lines
    if not (spectra := power_spectra(samples, min(len(samples), SEGMENT), BETA)):
        raise NotApplicableError("there is no tone: the sound is silent")
    if not (tones := [_Tone.find(spectrum) for spectrum in spectra if spectrum.argmax() >= LOBE]):
        raise NotApplicableError("the strongest tone is too low for so short a sound")
    return [tone for tone in tones if tone.power > tone.rest.sum()] or tones


class _ToneMetric(Metric):
    media = ("audio",)
    unit = "dB"
    needs_reference = False


@dataclass(frozen=True)
class Sfdr(_ToneMetric):
    """Spurious-free dynamic range: the strongest tone over the strongest other line."""

    better = "higher"

    def measure(self, signal: Signal, reference: Signal) -> float:
        return min(decibels(tone.power, tone.lines().max()) for tone in _tones(signal))


@dataclass(frozen=True)
class Thd(_ToneMetric):
    """Total harmonic distortion: the harmonics below half the sample rate, relative to the strongest tone."""

    harmonics: Annotated[int, Meta(ge=2, le=1000, description="The highest harmonic that counts.")] = 10

    def measure(self, signal: Signal, reference: Signal) -> float:
        if not (tones := [tone for tone in _tones(signal) if round(2 * tone.frequency) < len(tone.rest)]):
            raise NotApplicableError("the tone has no harmonic below half the sample rate")
        return max(map(self._distortion, tones))

    def _distortion(self, tone: _Tone) -> float:
        bins = np.rint(tone.frequency * np.arange(2, self.harmonics + 1)).astype(int)
        lobes = np.unique(bins[bins < len(tone.rest), None] + np.arange(-LOBE, LOBE + 1))
        return decibels(tone.rest[lobes[lobes < len(tone.rest)]].sum(), tone.power)


@dataclass(frozen=True)
class Thdn(_ToneMetric):
    """Distortion plus noise: all but the strongest tone, relative to it."""

    def measure(self, signal: Signal, reference: Signal) -> float:
        return max(decibels(tone.rest.sum(), tone.power) for tone in _tones(signal))
