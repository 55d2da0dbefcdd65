"""Power spectra of sound, by Welch's method."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dithercodec import Array, NotApplicableError

SHORTEST = 256
BATCH_SAMPLES = 1 << 17


def power_spectrum(samples: Array, length: int, beta: float) -> Array:
    """Summed over the channels and over half-overlapping segments of `length`, under a Kaiser window."""
    if len(samples) < SHORTEST:
        raise NotApplicableError(f"a spectrum needs at least {SHORTEST} frames")
    window, power = np.kaiser(length, beta), np.zeros(length // 2 + 1)
    starts = np.linspace(0, len(samples) - length, -(-2 * len(samples) // length) - 1).astype(int)
    for channel in samples.T:
        segments = sliding_window_view(np.ascontiguousarray(channel), length)
        for some in np.array_split(starts, -(-len(starts) * length // BATCH_SAMPLES)):
            windowed = segments[some] * window
            windowed -= windowed.sum(axis=1, keepdims=True) * (window / window.sum())  # an offset is not a tone
            spectra = np.fft.rfft(windowed)
            power += (spectra.real**2 + spectra.imag**2).sum(axis=0)
    return power
