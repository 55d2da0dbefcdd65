"""A quantile function as the integer table that a file stores, and from which both sides dither."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from dithercodec.dithering import stream_kernel
from dithercodec.errors.exceptions import InputError, PluginError
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Dither, blaming

Table = tuple[tuple[int, int], ...]
"""Knots of a piecewise-linear curve: (a 16-bit uniform number, the offset in 65536ths of a step)."""

ONE = 1 << 16
MAX_REACH = 64
"""The largest offset, in steps. With 16 bits of fraction it still fits a float32 exactly."""
TOLERANCE = 4
"""How far the curve may lie from the quantile function, in 65536ths of a step."""
NO_DITHER: Table = ((0, 0), (ONE - 1, 0))


@lru_cache(maxsize=2)
def _middles(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


@cache
def _numbers() -> Array:
    return np.arange(ONE, dtype=float)


def sample_quantile(dither: Dither, count: int = ONE) -> Array:
    """The quantile function in the middle of `count` equal slices of (0, 1), checked against its contract."""
    u = _middles(count)
    with blaming(dither), np.errstate(all="ignore"):
        offsets = np.asarray(dither.quantile(u.copy()), float)
    name = f"the quantile of the dither {type(dither).__name__}"
    if offsets.shape != u.shape:
        raise PluginError(f"{name} must return one offset for each u: shape {u.shape}, not {offsets.shape}")
    if (wild := np.flatnonzero(~(np.abs(offsets) <= MAX_REACH))).size:
        raise PluginError(
            f"{name} is {offsets[wild[0]]:g} at u = {u[wild[0]]:.6f}. "
            f"Offsets are in steps: keep them finite and within {MAX_REACH}"
        )
    if (falls := np.flatnonzero(np.diff(offsets) < -1e-9)).size:
        raise PluginError(
            f"{name} falls at u = {u[falls[0]]:.6f}. Return the inverse of the distribution function, "
            "which never decreases"
        )
    return offsets


def tabulate(dither: Dither) -> Table:
    """The few knots that follow the quantile function, by splitting at the worst point (Douglas-Peucker)."""
    # Towards zero, so that a dither one step wide never reaches the next level from a sample on a level.
    curve = np.trunc(sample_quantile(dither) * ONE)
    knots, spans = {0, ONE - 1}, [(0, ONE - 1)]
    while spans:
        left, right = spans.pop()
        slope = (curve[right] - curve[left]) / (right - left)
        miss = curve[left:right] - curve[left]
        miss -= slope * _numbers()[: right - left]
        worst = left + int(np.abs(miss, out=miss).argmax())
        if miss[worst - left] > TOLERANCE:
            knots.add(worst)
            spans += [(left, worst), (worst, right)]
    return tuple((number, int(curve[number])) for number in sorted(knots))


def check(table: Table) -> None:
    """Refuse a table that no encoder could have written."""
    spans_all = len(table) > 1 and (table[0][0], table[-1][0]) == (0, ONE - 1)
    if not (spans_all and all(a[0] < b[0] for a, b in pairwise(table)) and reach(table) <= MAX_REACH):
        raise InputError("the dither table is not valid")


def reach(table: Table) -> float:
    """The size of the largest offset, in steps."""
    return max(abs(offset) for _, offset in table) / ONE


def power(table: Table) -> float:
    """The mean square of the offsets, in steps."""
    return float(np.mean(np.square(_expand(table))))


@lru_cache(maxsize=16)
def to_offsets(table: Table) -> Callable[[Array], Array]:
    """The function from uniform 16-bit numbers to the dither, in steps."""
    rises = [(start, end) for start, end in pairwise(table) if start[1] != end[1]]
    if len(rises) == 1:  # l1, l2 and rectangular
        (left, base), (right, top) = rises[0]
        if 0 < top - base < ONE:
            return partial(stream_kernel.ramp, left, right, base, _slope(top - base, right - left))
    return partial(stream_kernel.look_up, _expand(table))


@lru_cache(maxsize=16)
def sizes_by_radius(table: Table) -> Array:
    """The radial rule: the upper half of the curve, in 65536ths, after a 0 for the centre of a lattice's cell."""
    return np.append(0, _expand(table)[ONE // 2 :] * ONE).astype(np.int32)


def to_uniform(numbers: Array) -> Array:
    """16-bit numbers as they are, but in steps: from -1/2 to just under 1/2."""
    return np.asarray(numbers * np.float32(1 / ONE) - np.float32(0.5))


def from_uniform(uniform: Array) -> Array:
    return ((uniform + 0.5) * ONE).astype(np.uint16)


def is_symmetric(table: Table) -> bool:
    curve = _expand(table)
    return bool(np.abs(curve + curve[::-1]).mean() <= 4 * TOLERANCE / ONE)


def _slope(rise: Any, width: Any) -> Any:
    """The slope between two knots, in 65536ths and rounded half up.

    That is close enough for every knot to be met exactly.
    """
    return (rise * ONE + width // 2) // width


def _expand(table: Table) -> Array:
    numbers, offsets = np.array(table, np.int64).T
    widths = np.diff(numbers)
    columns = numbers[:-1], offsets[:-1], _slope(np.diff(offsets), widths)
    left, base, slope = (np.repeat(column, widths) for column in columns)
    curve = base + ((np.arange(ONE - 1) - left) * slope + ONE // 2) // ONE
    return np.asarray(np.append(curve, offsets[-1]) / ONE, np.float32)
