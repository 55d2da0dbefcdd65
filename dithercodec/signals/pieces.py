"""The arithmetic of a curve: from values to positions, and back."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals import curve_kernel

_AROUND_A_BEND = np.linspace(-0.5, 0.5, 5)
"""The positions near a bend at which the aims are exact. Between them, a sixteenth of the bend's bias is left."""
_ALMOST_HALF = 0.5 - 2**-20
"""So far below its position lies the aim of the least size. At a half, it would be a tie between two codes."""
_CORRECTED, _MOST_STAIRS = 160, 32
"""So many whole numbers around the first bend get an aim of their own, where a step spans at most so many."""


class _Table(NamedTuple):
    """A curve in one direction, as the kernel takes it."""

    pieces: Array
    octave: tuple[float, float, float, float] | None


class Pieces:
    """The straight pieces of a `Curve`. `knots` are the positions of its values."""

    def __init__(self, values: Array, steps: Array, relative: bool) -> None:
        self.values, self.steps, self.relative = values, steps, relative
        self.knots: Array = np.cumsum(np.diff(values, prepend=0) / np.append(steps[0], steps))

    @cached_property
    def octave(self) -> int:
        """The first piece of the octave that repeats."""
        return int(np.searchsorted(self.values, self.values[-1] / 2))

    @cached_property
    def period(self) -> float:
        """The positions in the octave that repeats."""
        return float(self.knots[-1] - self.knots[self.octave])

    def values_at(self, positions: Array) -> Array:
        return curve_kernel.follow(positions, True, *self._to_values)

    def positions_of(self, values: Array) -> Array:
        return curve_kernel.follow(values, False, *self._to_positions)

    def aims_for(self, values: Array) -> Array:
        """The positions about which an even error of one step gives `values` on average.

        Where the curve bends upwards, an error about a value's own position would come out a little too high.
        """
        return curve_kernel.follow(values, False, *self._to_aims)

    def aims_for_whole(self, samples: Array) -> Array:
        """The aims for whole numbers whose outputs are rounded too, on a curve that is not relative."""
        if samples.dtype == np.uint16 and samples.max() < len(self._aims_of_16_bits):
            return np.asarray(self._aims_of_16_bits.take(samples))
        aims, (first, corrections) = self.aims_for(samples), self._for_rounding
        aims += corrections.take(np.subtract(samples, first, dtype=np.intp, casting="unsafe"), mode="clip")
        return aims

    @cached_property
    def _aims_of_16_bits(self) -> Array:
        """What cameras give, up to the curve's last value. Looking them up is three times as quick."""
        return self.aims_for_whole(np.arange(self.values[-1].clip(0, 1 << 16), dtype=int))

    def steps_at(self, positions: Array) -> Array:
        octaves = np.zeros(positions.shape, np.int32)
        if self.relative:
            positions = np.abs(positions) - curve_kernel.FIRST
            octaves = ((positions - self.knots[self.octave]) / self.period).clip(0, 2046).astype(np.int32)
            positions = positions - octaves * self.period
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(self.steps[np.searchsorted(self.knots[1:-1], positions, "right")], octaves))

    @cached_property
    def _to_values(self) -> _Table:
        return self._table(self.knots, self.values, self.steps, self.values[-1], self.knots[-1])

    @cached_property
    def _to_positions(self) -> _Table:
        return self._table(self.values, self.knots, 1 / self.steps, self.values[-1], self.knots[-1])

    @cached_property
    def _to_aims(self) -> _Table:
        """The inverse of the curve's mean over one step. That differs from the curve only near a bend."""
        knots, values, steps = self.knots, self.values, self.steps
        ends, least, step_below = (knots[0] - 1, knots[-1] + 1), -math.inf, steps[0]
        if self.relative:  # it is followed until a whole octave is out of the reach of the pieces that do not repeat
            repeats = math.ceil(0.5 / self.period)
            ends, least, step_below = (knots[0] - _ALMOST_HALF, knots[-1] + repeats * self.period), values[0], 0
            knots, values, steps = self._repeated(2 * repeats)
        aims = np.unique(np.append(knots[:, None] + _AROUND_A_BEND, ends).clip(*ends))
        pieces = np.searchsorted(knots[1:-1], aims, "right")
        means = np.maximum(values[pieces] + (aims - knots[pieces]) * steps[pieces], least)
        overlaps = np.maximum(0.5 - np.abs(aims[:, None] - knots[:-1]), 0)
        means += (np.diff(steps, prepend=step_below) / 2 * overlaps**2).sum(axis=1)
        rises = np.diff(np.maximum.accumulate(means), prepend=-math.inf) > 1e-305
        aims, means = aims[rises], means[rises]
        return self._table(means, aims, np.diff(aims) / np.diff(means), means[-1], aims[-1])

    @cached_property
    def _for_rounding(self) -> tuple[int, Array]:
        """A whole number, and what to add to the aims from there on. The first and the last addition are 0.

        Rounding makes the curve a staircase, whose mean over one step rises as steeply as there are stairs in it.
        It matters where the steps begin to grow, since they are a few units there and change fast.
        """
        first = math.floor(self.values[1].clip(-(2**52), 2**52)) - _MOST_STAIRS
        wholes = first + np.arange(-_MOST_STAIRS, _CORRECTED + _MOST_STAIRS, dtype=float)
        stairs = self.positions_of(wholes + 0.5)
        order = np.argsort(turns := np.append(stairs - 0.5, stairs + 0.5), kind="stable")
        turns, slopes = turns[order], np.cumsum(np.where(order < len(stairs), 1, -1))
        means = wholes[0] + np.append(0, np.cumsum(slopes[:-1] * np.diff(turns)))
        wholes = wholes[_MOST_STAIRS:-_MOST_STAIRS]
        last = np.searchsorted(means, wholes, "right") - 1
        exact = turns[last] + (wholes - means[last]) / np.maximum(slopes[last], 1)
        counts = (self.steps_at(exact + 0.5) <= _MOST_STAIRS) & (self.steps.min() >= 1)
        return first - 1, np.pad((exact - self.aims_for(wholes)) * counts, 1)

    def _repeated(self, octaves: int) -> tuple[Array, Array, Array]:
        """The knots, the values and the steps, with so many more octaves."""
        further, first = np.arange(1, octaves + 1)[:, None], self.octave
        return (
            np.append(self.knots, self.knots[first + 1 :] + further * self.period),
            np.append(self.values, np.ldexp(self.values[first + 1 :], further)),
            np.append(self.steps, np.ldexp(self.steps[first:], further)),
        )

    def _table(self, knots: Array, results: Array, slopes: Array, last_value: float, last_position: float) -> _Table:
        count = len(slopes)
        pieces = np.full((3, count + 1), np.nan)
        pieces[:, :count] = knots[:count], results[:count], slopes
        if not self.relative:
            return _Table(pieces, None)
        return _Table(pieces, (self.values[0], last_value / 2, last_position - self.period, self.period))
