"""Power spectra of sound, by Welch's method."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dithercodec import Array, NotApplicableError

SHORTEST = 256
BATCH_SAMPLES = 1 << 17


def power_spectra(samples: Array, length: int, beta: float) -> list[Array]:
    """The power spectrum of each channel that is not constant, over half-overlapping segments of `length` under a
    Kaiser window.
    """
    if len(samples) < SHORTEST:
        raise NotApplicableError(f"a spectrum needs at least {SHORTEST} frames")
    window = np.kaiser(length, beta)
    count = math.ceil(2 * len(samples) / length) - 1
    starts = np.linspace(0, len(samples) - length, count).astype(int)
    channels = map(np.ascontiguousarray, samples.T)
    return [_power(channel, starts, window) for channel in channels if (channel != channel[0]).any()]


def _power(channel: Array, starts: Array, window: Array) -> Array:
    segments, power = sliding_window_view(channel, len(window)), np.zeros(len(window) // 2 + 1)
    batches = math.ceil(len(starts) * len(window) / BATCH_SAMPLES)
    for some in np.array_split(starts, batches):
        windowed = segments[some] * window
        windowed -= windowed.sum(axis=1, keepdims=True) * (window / window.sum())  # an offset is not a tone
        spectra = np.fft.rfft(windowed)
        power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    return power
