"""Power spectra of sound, by Welch's method."""

import numpy as np

from dithercodec import Array, NotApplicableError

SHORTEST = 256


def power_spectrum(samples: Array, length: int, beta: float) -> Array:
    """Summed over the channels and over half-overlapping segments of `length`, under a Kaiser window."""
    if len(samples) < SHORTEST:
        raise NotApplicableError(f"a spectrum needs at least {SHORTEST} frames")
    window = np.kaiser(length, beta)[:, None]
    power = np.zeros(length // 2 + 1)
    for start in np.linspace(0, len(samples) - length, -(-2 * len(samples) // length) - 1).astype(int):
        segment = samples[start : start + length].astype(float)
        segment -= np.sum(segment * window, axis=0) / window.sum()  # an offset is not a tone
        power += np.square(np.abs(np.fft.rfft(segment * window, axis=0))).sum(axis=1)
    return power
