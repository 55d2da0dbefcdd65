"""Levels for the noise of photons, whose deviation grows as the square root of the brightness."""

import math

import numpy as np

from dithercodec import Array, Brief, Curve, Layout, Levels
from dithercodec_builtin.quantizers.measured import LARGEST_VALUE, MOST_CODES, SMALLEST_STEP, shortened

GROWTH, MOST_PIECES = 1.08, 120
"""The step grows by so much from one piece to the next, unless that would take too many."""
EXCESS = 1.08
"""Rounding an output to a whole number may raise the added noise by so much. Beyond that, the step is made finer."""


def photon_levels(layout: Layout, per_sigma: float, camera: tuple[float, float, float], brief: Brief) -> Levels | None:
    """`camera` is the gain, the offset and the read noise. None if exact samples would be no larger."""
    (gain, offset, read_noise), unit = camera, layout.unit
    least = max(read_noise, 0 if unit else gain / 4) ** 2

    def variance(values: Array) -> Array:
        return np.maximum(gain * (values - offset) + read_noise**2, least)

    ends = np.array([brief.low - unit / 2, brief.high + unit / 2])
    first, last = variance(ends).clip((unit * per_sigma) ** 2).tolist()
    if not (
        ends[0] < ends[1] and 0 < first <= last and np.abs([*ends, math.sqrt(last) / per_sigma]).max() < LARGEST_VALUE
    ):
        return None
    variances = first * np.cumprod([1, *[_growth(last / first) ** 2] * MOST_PIECES])
    values = _rounded(offset + (variances - read_noise**2) / gain, unit)
    values = np.append(values, layout.range[0] + unit * (0.5 + np.arange(24) ** 2)) if unit else values
    values = np.unique(np.append(values, ends).clip(*ends))
    steps = np.sqrt(variance((values[:-1] + values[1:]) / 2)) / per_sigma
    if unit:  # an output that is clipped at the bottom of its type would be biased
        steps = np.minimum(
            unit * _for_whole_numbers(steps / unit), np.maximum(2 * (values[:-1] - layout.range[0]), unit)
        )
    steps, peak = shortened(steps, 8), np.abs(ends).max()
    if steps.max() <= unit or steps.min() <= max(peak / MOST_CODES, 2 * peak * layout.precision, SMALLEST_STEP):
        return None
    begins = np.diff(steps, prepend=0) != 0
    return Levels(curve=Curve((*values[:-1][begins], values[-1] + steps[-1]), tuple(steps[begins])))


def _growth(variance_ratio: float) -> float:
    return max(GROWTH, math.ceil(100 * variance_ratio ** (0.5 / MOST_PIECES)) / 100)


def _rounded(values: Array, unit: float) -> Array:
    """To halfway between whole numbers, so that those below a bend stay exact; or to a 16th of their pieces."""
    if unit:
        return np.asarray((np.floor(values / unit) + 0.5) * unit)
    grains = shortened(np.maximum(np.diff(values), SMALLEST_STEP) / 16, 1)
    return np.asarray(np.round(values[:-1] / grains) * grains)


def _for_whole_numbers(steps: Array) -> Array:
    """A step s whose error rounds to at most n adds the variance n^2 - n (4 n^2 - 1) / (3 s), rather than s^2 / 12."""
    allowed = (EXCESS * steps) ** 2 / 12
    n = np.floor(0.5 + np.sqrt(0.25 + 3 * allowed))
    return np.asarray(np.minimum(steps, n * (4 * n * n - 1) / 3 / (n * n - allowed)).clip(1))
