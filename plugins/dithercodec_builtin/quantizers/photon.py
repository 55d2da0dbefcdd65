"""Levels for the noise of photons, whose deviation grows as the square root of the brightness."""

import math
from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Brief, Curve, Layout, Levels
from dithercodec_builtin.quantizers.measured import LARGEST_VALUE, MOST_CODES, SMALLEST_STEP, shortened

GROWTH, MOST_PIECES = 1.08, 120
"""The step grows by so much from one piece to the next, unless that would take too many."""
EXCESS = 1.08
"""Rounding an output to a whole number may raise the added noise by so much. Beyond that, the step is made finer."""


@dataclass(frozen=True)
class Camera:
    """In sample values. The gain is that of one electron."""

    gain: float
    offset: float
    read_noise: float

    def variance_at(self, values: Array) -> Array:
        return np.asarray(self.gain * np.maximum(values - self.offset, 0) + self.read_noise**2)

    def values_with(self, variances: Array) -> Array:
        rises = (variances - self.read_noise**2).clip(max=4 * LARGEST_VALUE * self.gain)
        return np.asarray(self.offset + rises / self.gain)


def photon_levels(layout: Layout, per_sigma: float, camera: Camera, brief: Brief) -> Levels | None:
    """None if exact samples would be no larger."""
    unit, peak = layout.unit, max(-brief.low, brief.high)
    if peak > LARGEST_VALUE or brief.high - brief.low + unit < max(SMALLEST_STEP, peak / 2**40):
        return None
    # Whole numbers stay exact up to a step of 1. Floating point needs some step in the dark.
    least = unit * per_sigma or camera.gain / 4
    values = _bends(camera, np.array([brief.low - unit / 2, brief.high + unit / 2]), least**2, layout)
    steps = np.sqrt(np.maximum(camera.variance_at((values[:-1] + values[1:]) / 2), least**2)) / per_sigma
    if unit:  # an output that is clipped at the bottom of its type would be biased
        steps = np.minimum(_for_whole_numbers(steps / unit), 2 * (values[:-1] - layout.range[0]) / unit).clip(1) * unit
    steps = shortened(np.minimum(steps, 2**16 * np.diff(values)).clip(max=LARGEST_VALUE), 8)
    if steps.max() <= unit or steps.min() <= max(peak / MOST_CODES, 2 * peak * layout.precision, SMALLEST_STEP):
        return None
    begins = np.diff(steps, prepend=0) != 0
    return Levels(curve=Curve((*values[:-1][begins], values[-1] + steps[-1]), tuple(steps[begins])))


def _bends(camera: Camera, ends: Array, least_variance: float, layout: Layout) -> Array:
    """The values at which the step changes, and the `ends`.

    They lie halfway between whole numbers, so that those below a bend stay exact. Floats are rounded, to save room.
    """
    first, last = camera.variance_at(ends).clip(least_variance).tolist()
    growth = max(GROWTH, math.ceil(100 * min(last / first, 1e30) ** (0.5 / MOST_PIECES)) / 100)
    values = camera.values_with(first * np.cumprod([1, *[growth**2] * MOST_PIECES]).clip(max=last / first * growth**2))
    if unit := layout.unit:
        near_the_bottom = layout.range[0] / unit + np.arange(24) ** 2
        values = (np.append(np.floor(values / unit), near_the_bottom) + 0.5) * unit
    else:
        grains = shortened(np.maximum(np.diff(values), SMALLEST_STEP) / 16, 1)
        values = np.round(values[:-1] / grains) * grains
    return np.unique(np.append(values, ends).clip(*ends))


def _for_whole_numbers(steps: Array) -> Array:
    """A step s whose error rounds to at most n adds the variance n^2 - n (4 n^2 - 1) / (3 s), rather than s^2 / 12."""
    allowed = (EXCESS * steps.clip(max=2**24)) ** 2 / 12
    n = np.floor(0.5 + np.sqrt(0.25 + 3 * allowed))
    return np.asarray(np.minimum(steps, n * (4 * n * n - 1) / 3 / (n * n - allowed)).clip(1))
