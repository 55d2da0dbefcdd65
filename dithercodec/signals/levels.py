"""The values that codes stand for."""

import math
import reprlib
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from dithercodec.colour.palette import Palette
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.signals.curve import Curve, arithmetic_of
from dithercodec.signals.lattice import Lattice
from dithercodec.signals.layout import Layout
from dithercodec.signals.track import Track

KERNEL_TYPES = frozenset(map(np.dtype, ("u1", "u2", "i1", "i2", "i4", "f4", "f8")))
"""Samples of other types go through doubles."""
_AXES = {"step": 0, "origin": 0, "codebook": 1, "channel_steps": 1, "frame_steps": 2}
"""The fields of `Levels` that hold numbers, and how many axes each has."""


@dataclass(frozen=True)
class Levels:
    """Code k stands for `origin + k * step`, or for `codebook[k]` if there is a codebook.

    A *position* is a code with a fraction: 2.25 lies a quarter of the way from level 2 to level 3.
    Dither is added to positions, so it is always scaled to the local cell. Even levels go on without
    end, which is why full scale plus dither never overloads; a codebook stops at its ends.

    With a `lattice`, several samples are rounded together, to the nearest of its points. These are in steps.
    With `channel_steps`, red, green and blue have a step each, and a grey picture is made RGB.
    With a `palette`, a whole pixel has one code, which stands for an ink.
    With `frame_steps`, each channel of each frame has a step of its own, or 0 if it is to be exact.
    With a `curve`, the step follows the value. With a `track`, it follows the place in a sound. A reconstructor then
    gets the levels of its own codes: `cells` has the step of each, and `positions` and `values` take their shape.
    Lists and NumPy arrays will do in place of tuples.
    """

    step: float = 1.0
    origin: float = 0.0
    codebook: tuple[float, ...] = ()
    lattice: Lattice | None = None
    channel_steps: tuple[float, ...] = ()
    palette: Palette | None = None
    frame_steps: tuple[tuple[float, ...], ...] = ()
    curve: Curve | None = None
    track: Track | None = None

    def __post_init__(self) -> None:
        for name, axes in _AXES.items():
            object.__setattr__(self, name, _plain_numbers(name, getattr(self, name), axes))
        if not (1e-100 < self.step < 1e100 and abs(self.origin) < 1e100):
            raise InputError(f"levels need a positive step and a finite origin, not {self.step}, {self.origin}")
        if self.codebook and not (
            len(self.codebook) > 1 and (np.abs(self._values) < 1e100).all() and self.cells.min() > 0
        ):
            raise InputError("a codebook needs two or more finite values, in rising order")
        if self.lattice is not None and (self.codebook or not isinstance(self.lattice, Lattice)):
            raise InputError("the lattice of levels must be a Lattice, and goes with a step, not with a codebook")
        if self.channel_steps and (len(self._of_channels) < 2 or self.codebook or self.lattice):
            raise InputError("channel_steps are a step for each colour, and go with no codebook or lattice")
        if self.frame_steps and (self.codebook or self.lattice or self.channel_steps or self.palette):
            raise InputError("frame_steps go with no other levels")
        if self.frame_steps and not (self.cells.size and 1e-100 < self.cells.min() <= self.cells.max() < 1e100):
            raise InputError("frame_steps are positive or 0, and not all 0")
        if self.palette and (self.origin or self.codebook or self.lattice or self.channel_steps):
            raise InputError("a palette goes with no other levels")
        if self.curve is not None and not (isinstance(self.curve, Curve) and replace(self, curve=None) == Levels()):
            raise InputError("the curve of levels must be a Curve, and goes with no other levels")
        is_plain = (self.step, self.origin) == (1, 0) and not (self.codebook or self.channel_steps or self.frame_steps)
        stands_alone = is_plain and not (self.lattice or self.palette or self.curve)
        if self.track is not None and not (isinstance(self.track, Track) and stands_alone):
            raise InputError("the track of levels must be a Track, and goes with no other levels")

    @cached_property
    def _of_channels(self) -> tuple["Levels", ...]:
        return tuple(Levels(step, self.origin) for step in self.channel_steps)

    def of_channel(self, channel: int) -> "Levels":
        """The levels of one colour, counted from 0."""
        return self._of_channels[channel] if self.channel_steps else self

    def of_frame(self, frame: int) -> "Levels":
        """The levels of one picture of a stack, counted from 0. Where it is exact, their step is 1."""
        if not self.frame_steps:
            return self
        steps = tuple(step or 1.0 for step in self.frame_steps[frame])
        return Levels(max(steps), self.origin, channel_steps=steps if len(steps) > 1 else ())

    @cached_property
    def _frame_cells(self) -> Array:
        steps = np.array(self.frame_steps, float)
        return np.asarray(steps[steps != 0])

    @cached_property
    def _values(self) -> Array:
        return np.array(self.codebook, float)

    @property
    def cells(self) -> Array:
        """The distances between neighbouring levels, or those of each channel and frame, or each piece of a curve."""
        if self.curve:
            return np.array(self.curve.steps)
        if self.frame_steps:
            return self._frame_cells
        return np.diff(self._values) if self.codebook else np.array(self.channel_steps or [self.step])

    def positions(self, samples: Array) -> Array:
        """Where sample values lie among the levels."""
        if self.curve:
            return arithmetic_of(self.curve).positions_of(samples)
        if self.codebook:
            return np.asarray(np.interp(samples, self._values, np.arange(len(self._values))))
        positions: Array = samples.astype(float)
        if self.origin:
            positions -= self.origin
        positions /= self.channel_steps or self.step
        return positions

    def values(self, positions: Array) -> Array:
        """The sample values at `positions`, neither rounded nor clipped."""
        if self.curve:
            return arithmetic_of(self.curve).values_at(positions)
        if not self.codebook:
            return np.asarray(self.origin + positions.astype(float) * (self.channel_steps or self.step))
        # Not np.interp: some builds fuse its multiply and add, and decoding must not depend on that.
        positions = np.clip(positions, 0, len(self._values) - 1)
        below = np.minimum(positions.astype(np.intp), len(self._values) - 2)
        return np.asarray(self._values[below] + self.cells[below] * (positions - below))

    def shades(self, layout: Layout) -> Array:
        """The samples that the levels become in a picture, in rising order. Those beyond it are clipped."""
        inside = codes_in_range(self, layout)
        codes = np.arange(inside.start - 1, inside.stop + 1, dtype=np.int32)[:, None]
        samples = self.palette.samples if self.palette else to_samples(self, codes, layout)
        return np.flatnonzero(np.bincount(samples.ravel())).astype(layout.dtype)


def _plain_numbers(name: str, given: object, axes: int) -> Any:
    """Python's own numbers, in nested tuples, so that levels can be compared, hashed and stored."""

    def plain(value: Any, depth: int) -> Any:
        if depth:
            return tuple(plain(item, depth - 1) for item in value)
        if type(value) in (int, float):
            return value
        if np.ndim(value) or isinstance(value, str):
            raise TypeError
        return float(value)

    with suppress(TypeError):
        return plain(() if given is None else given, axes)
    expected = ("one number", "a list of numbers", "a list of numbers for each frame")[axes]
    raise InputError(f"the levels' {name} must be {expected}, not {reprlib.repr(given)}")


def to_samples(levels: Levels, positions: Array, layout: Layout) -> Array:
    """The values at `positions`, rounded and clipped to what `layout` can hold."""
    if levels.codebook or levels.channel_steps or levels.curve or levels.track:
        return rounded(levels.values(positions), layout)
    return rounded(positions, layout, levels.origin, levels.step)


def rounded(positions: Array, layout: Layout, origin: float = 0, step: float = 1, less: Array | None = None) -> Array:
    """`origin + positions * step`, rounded and clipped to what `layout` can hold.

    With a dither as `less`, the positions are int32 codes, from which it is taken first.
    """
    if layout.floating:
        largest = float(np.finfo(layout.dtype).max)
        return _placed(positions, less, (origin, step, -largest, largest), layout.dtype)
    origin, step, low, high = (value / layout.unit for value in (origin, step, *layout.range))
    units = _placed(positions, less, (origin, step, low, high), layout.dtype)
    return units if layout.unit == 1 else units * int(layout.unit)


def _placed(
    positions: Array, less: Array | None, how: tuple[float, float, float, float], dtype: np.dtype[Any]
) -> Array:
    if dtype in KERNEL_TYPES:
        return rounding_kernel.place(positions, *how, dtype, less)
    values = rounding_kernel.place(positions, *how, float, less)
    return (values if dtype.kind == "f" else np.floor(values + 0.5)).astype(dtype)


def codes_in_range(levels: Levels, layout: Layout) -> range:
    """The codes whose levels `layout` can hold without clipping, in any channel."""
    if levels.codebook:
        return range(len(levels.codebook))
    low, high = (np.array(layout.range) - levels.origin) / levels.cells.min()
    slack = 1e-11 * max(1, high)
    return range(math.ceil(low - slack), math.floor(high + slack) + 1)
