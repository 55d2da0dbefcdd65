"""Even levels that follow a picture's own values and noise, since its type need not give it a scale."""

from dataclasses import replace

import numpy as np

from dithercodec import Array, Brief, ConfigError, Layout, Levels

USUAL_PER_SIGMA = 4
"""The step adds 0.5% to the power of the noise."""
MOST_CODES = 2**27
SMALLEST_STEP, LARGEST_VALUE = 1e-99, 1e99


def over_range(layout: Layout, bits: int, brief: Brief) -> Levels | None:
    levels = placed(layout, (brief.high - brief.low) / (2**bits - 1), brief)
    return levels and replace(levels, origin=brief.low)


def by_noise(layout: Layout, per_sigma: float, brief: Brief, widest: float = np.inf) -> Levels | None:
    """A step for each frame and channel. One that would be no wider than the samples' own leaves them exact."""
    if brief.noise is None:
        raise ConfigError("per-sigma is for pictures, not for sound")
    steps = np.minimum(brief.noise() / per_sigma, widest)
    steps[steps <= max(layout.unit, SMALLEST_STEP)] = 0
    levels = placed(layout, float(steps.max()), brief)
    return replace(levels, frame_steps=tuple(map(tuple, steps.tolist()))) if levels and steps.size > 1 else levels


def before_rounding(layout: Layout, error: float, peak: float) -> float:
    """The error that stays within `error` once a sample of up to `peak` is rounded. That at most doubles it."""
    peak = max(peak, float(np.finfo(layout.dtype).tiny))
    with_room = (error - (peak + error) * layout.precision) * (1 - 2**-40)
    return max(with_room, error / 2 * (1 - 2**-20)) if layout.depth < 64 else with_room


def placed(layout: Layout, step: float, brief: Brief) -> Levels | None:
    """Counted from 0, or from the middle of samples that lie far from it. None if exact samples would be no larger."""
    peak, least = max(-brief.low, brief.high), max(brief.low, -brief.high, 0)
    finest = max(layout.unit, 2 * least * layout.precision, (brief.high - brief.low) / MOST_CODES, SMALLEST_STEP)
    if step <= finest or max(peak, step) > LARGEST_VALUE:
        return None
    middle = (brief.low + brief.high) / 2
    return Levels(step, 0 if peak < MOST_CODES * step else middle if layout.floating else round(middle))


def shortened(numbers: Array | float, bits: int, *, up: bool = False) -> Array:
    """Rounded down or up to so many significant bits, so that they take little room in a file's header."""
    fractions, exponents = np.frexp(numbers)
    return np.asarray(np.ldexp((np.ceil if up else np.floor)(fractions * 2**bits), exponents - bits))
