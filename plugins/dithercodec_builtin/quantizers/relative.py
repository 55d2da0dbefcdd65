"""Levels for a relative bound: no sample is off by more than a share of its size, or than a fixed error near zero."""

import math

import numpy as np

from dithercodec import Brief, Curve, Layout, Levels
from dithercodec_builtin.quantizers.measured import before_rounding, shortened

PIECES = 16
"""To an octave. The step is then on average 2% finer than the bound allows, which costs 0.03 bit."""
MOST_CODES, FINEST_SHARE = 2**30, 2**-30
LEAST_SIZE, LARGEST_KNEE = 2.0**-960, 1e97
"""Doubles have room for a step beside sizes between these."""
_STRICTLY = 1 - 2**-20


def relative_levels(layout: Layout, share: float, error: float, brief: Brief) -> Levels | None:
    """None if exact samples would be no larger."""
    if share <= max(2 * layout.precision, FINEST_SHARE):
        return None
    error = min(error, share * LARGEST_KNEE if layout.floating else MOST_CODES)
    curve = (_for_floats if layout.floating else _for_integers)(layout, share, error, brief)
    return Levels(curve=curve) if curve else None


def _for_floats(layout: Layout, share: float, error: float, brief: Brief) -> Curve:
    """From the least normal number on, unless the codes cannot span so many octaves."""
    share = before_rounding(layout, share, peak=1)
    slope = _slope(share, share, brief.spread)
    octaves = int(MOST_CODES * slope / 0.71)
    least = max(float(np.finfo(layout.dtype).tiny), LEAST_SIZE)
    least = max(least, math.ldexp(1, min(math.frexp(max(-brief.low, brief.high))[1] - octaves * 3 // 4 - 1, 300)))
    step = before_rounding(layout, error, peak=1.1 * error / brief.spread / slope) / brief.spread * _STRICTLY
    if step <= least * slope:
        return _with_octave([], [], least, slope)
    return _with_octave([least], [step], float(shortened(step / slope, 5, up=True)), slope)


def _for_integers(layout: Layout, share: float, error: float, brief: Brief) -> Curve | None:
    """An error just short of n + 1/2 units rounds to n. So the step grows by whole units at first."""
    unit, spread = layout.unit, brief.spread
    if max(error, share * max(-brief.low, brief.high)) < unit:
        return None
    errors = math.floor(error / unit) + np.arange(max(PIECES - error // unit, 1))
    # An error can carry a sample into the next piece, so that begins a little later than its own error is allowed.
    values = [0.5 + 2**-10, *shortened(errors[1:] * (1 + share) / share + 0.5, 12, up=True)]
    knee = float(shortened((errors[-1] + 1) * (1 + share) / share * (1 + 2**-8), 5, up=True))
    steps = (errors + 0.5) * unit / spread * _STRICTLY
    return _with_octave(
        [unit * v for v in values], steps.tolist(), unit * knee, _slope(share - 0.5 / knee, share, spread)
    )


def _slope(allowed: float, share: float, spread: float) -> float:
    """The step, as a share of the size at which its piece begins. A sample a little below may be carried into it."""
    return float(shortened(allowed / (1 + share) / spread * (1 - 2**-16), 12))


def _with_octave(values: list[float], steps: list[float], start: float, slope: float) -> Curve:
    octave = start * (1 + np.arange(PIECES + 1) / PIECES)
    return Curve((*values, *octave), (*steps, *(slope * octave[:-1])), relative=True)
