"""Vector levels: a lattice as a union of shifted rectangular grids."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

MOST_COMPONENTS, MOST_SHIFTS, LARGEST_SQUARE = 32, 8, 256
_ROOM = 1 + 2**-12
"""The nearest point is found from 65536ths of a side, so a cell may be that much wider than it should."""


@dataclass(frozen=True)
class Lattice:
    """Points of several samples: a rectangular grid, and its copies that are shifted by half a side along some axes.

    `squares` are the proportions of the squared sides, one for each sample. Each of `shifts` has a 1 for every axis
    that it moves along, and they combine in all ways. The whole is scaled to one step of volume for each sample.
    The hexagonal lattice is `Lattice(squares=(1, 3), shifts=("11",))`.
    """

    squares: tuple[int, ...]
    shifts: tuple[str, ...]

    def __post_init__(self) -> None:
        whole = all(isinstance(square, Integral) and 0 < int(square) <= LARGEST_SQUARE for square in self.squares)
        if not (whole and 0 < len(self.squares) <= MOST_COMPONENTS):
            raise InputError(
                f"a lattice needs 1 to {MOST_COMPONENTS} squares, whole numbers from 1 to {LARGEST_SQUARE}"
            )
        object.__setattr__(self, "squares", tuple(map(int, self.squares)))
        object.__setattr__(self, "shifts", tuple(self.shifts))
        fit = all(isinstance(shift, str) and len(shift) == self.size and not shift.strip("01") for shift in self.shifts)
        if not (fit and len(self.shifts) <= MOST_SHIFTS):
            raise InputError(f"a lattice takes up to {MOST_SHIFTS} shifts, each a text with a 0 or a 1 for each square")
        if len(np.unique(grids_of(self), axis=0)) < 2 ** len(self.shifts):
            raise InputError("a shift of the lattice is all zeros, or follows from the others. Leave it out")

    @property
    def size(self) -> int:
        """How many samples are rounded together."""
        return len(self.squares)

    @cached_property
    def width(self) -> float:
        """The cell's width along its longest axis, in steps. A bound is wider by this factor than with even levels."""
        shifted = grids_of(self)[1:]
        # Along an axis, the cell ends half a side away, or where a shifted point comes nearer.
        ends = np.where(shifted, (shifted @ self.squares)[:, None] / 2 / self.squares, 1).min(axis=0, initial=1)
        return _ROOM * float(np.max(ends * sides_of(self)))


def grids_of(lattice: Lattice) -> Array:
    """A row of zeros and ones for each grid. Grid number g combines the shifts that the bits of g name."""
    grids = np.zeros((1, lattice.size), np.uint8)
    for shift in lattice.shifts:
        grids = np.vstack([grids, grids ^ np.array(list(shift), np.uint8)])
    return grids


def period_of(lattice: Lattice, channels: int) -> int:
    """The fewest pixels or frames that make whole vectors."""
    return lattice.size // math.gcd(lattice.size, channels)


def sides_of(lattice: Lattice) -> Array:
    """The sides of the lattice's grid, in steps.

    They are rounded to 2^-16, so that the last bit of a power cannot change a sample.
    """
    volume = math.sqrt(math.prod(lattice.squares)) / 2 ** len(lattice.shifts)
    return np.asarray(np.rint(np.sqrt(lattice.squares) / volume ** (1 / lattice.size) * 65536) / 65536)
