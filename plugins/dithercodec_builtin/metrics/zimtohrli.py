import math
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Metric, NotApplicableError, Signal
from dithercodec_builtin.formats.libraries import not_installed

RATE = 48_000
SHORTEST = 0.2
"""In seconds. The library crashes on less than 0.1."""
LONGEST, STRETCH = 30, 10
"""In seconds. The model's time and memory grow with the square of the length, so a longer sound goes in stretches."""
LOUDEST = 1000
"""As a multiple of full scale. The model's arithmetic has no room for much more."""


@dataclass(frozen=True)
class Zimtohrli(Metric):
    """The distance from the reference in Google's model of hearing, as the mean over the channels."""

    media = ("audio",)
    unit = "0 is the same"

    def measure(self, signal: Signal, reference: Signal) -> float:
        try:
            import soxr  # noqa: F401
            from zimtohrli import Pyohrli
        except ImportError as cause:
            raise NotApplicableError(not_installed(f"it needs {cause.name}", "hearing")) from cause
        seconds = signal.layout.length / signal.layout.rate
        if seconds < SHORTEST:
            raise NotApplicableError(f"the model needs at least {SHORTEST} s of sound")
        frames = math.ceil(signal.layout.length / (1 if seconds <= LONGEST else math.ceil(seconds / STRETCH)))
        distances = []
        for ours, theirs in zip(signal.blocks(frames), reference.blocks(frames), strict=True):
            if len(ours) / signal.layout.rate >= SHORTEST:  # in hours of sound, a few frames may be left over
                pairs = zip(_channels(theirs, reference.layout), _channels(ours, signal.layout), strict=True)
                distances += [Pyohrli().distance(*pair) for pair in pairs]
        return max(float(np.mean(distances)), 0)


def _channels(block: Array, layout: Layout) -> Array:
    """As the model takes them: at 48 kHz, with a full scale of 1."""
    import soxr

    shares = block / layout.full_scale
    if np.abs(shares).max() > LOUDEST:
        raise NotApplicableError(f"its samples are over {LOUDEST:,} times full scale")
    at_the_rate = shares if layout.rate == RATE else soxr.resample(shares, layout.rate, RATE, "VHQ")
    return np.ascontiguousarray(at_the_rate.T, np.float32)
