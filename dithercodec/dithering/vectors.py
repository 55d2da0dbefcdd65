"""A chunk's samples as the vectors of a lattice.

A vector is successive samples of a picture's row, or of a sound. Those that are kept, and those that a row's last
vector lacks, take no part in it. A *code* counts half sides, so it is odd where its point is shifted.
The dither is in sides.
"""

from functools import cached_property

import numpy as np

from dithercodec.dithering import lattice_kernel
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.signals.lattice import Lattice, grids_of, sides_of

TURN = 1 << 16
"""A whole side, as a phase."""


def to_half_sides(whole_sides: Array, shifts: Array) -> Array:
    codes: Array = whole_sides << 1
    codes |= shifts
    return codes


class Vectors:
    """The vectors of a chunk of that `shape`, whose exact mask is `kept`. Arrays go in and come out in that shape."""

    def __init__(self, lattice: Lattice, shape: tuple[int, ...], kept: Array | None = None) -> None:
        self.lattice, self.shape, self.kept = lattice, shape, kept

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The rows, and the vectors in each."""
        rows = self.shape[0] if len(self.shape) == 3 else 1
        return rows, -(-self._length // self.lattice.size)

    @property
    def grid_count(self) -> int:
        return 1 << len(self.lattice.shifts)

    @cached_property
    def sides(self) -> Array:
        """The side along each sample's axis, in steps; one number if they are all the same."""
        sides = sides_of(self.lattice)
        if len(set(self.lattice.squares)) == 1:
            return np.asarray(sides[0])
        return np.tile(sides, self.counts[1])[: self._length].reshape(self.shape[-2:])

    def dither(self, numbers: Array, sizes: Array) -> Array:
        """Uniform `numbers` as a vector in the cell, which then takes the size that `sizes` has for its radius."""
        return lattice_kernel.dither(*self._arguments(numbers), sizes).reshape(self.shape)

    def nearest(self, positions: Array, dither: Array, grid: int | None = None) -> Array:
        """The codes of the points nearest to `positions`, in steps, plus `dither`; on one `grid` only, if given."""
        places = positions / self.sides
        places += dither
        if grid is None:
            shifts = self.shifts(
                self._grids(np.multiply(places, TURN, np.empty(self.shape, np.int64), casting="unsafe"))
            )
        else:
            shifts = self.shifts(np.full(self.counts, grid))
        return to_half_sides(rounding_kernel.nearest(places, shifts * np.float32(-0.5), 0, 1), shifts)

    def grids(self, codes: Array) -> Array:
        """For each vector, the number of the grid on which its `codes` lie."""
        return self._grids(codes.astype(np.uint16) << 15)

    def shifts(self, grids: Array) -> Array:
        """For each sample, 1 if the grid of its vector is shifted along it."""
        shifts = self._to_samples(grids_of(self.lattice).take(grids, axis=0))
        return shifts if self.kept is None else shifts * (self.kept == 0)

    def wholly(self, truths: Array) -> Array:
        """For each sample, whether all of its vector is true."""
        return self._to_samples(self._to_vectors(~truths).sum(axis=-1, keepdims=True) == 0)

    def within_cell(self, moves: Array, spent: Array) -> Array:
        """`moves`, in steps, shortened so that they stay in the cell from as far off its centre as is `spent`."""
        present = np.broadcast_to(True if self.kept is None else self.kept == 0, self.shape)
        weights = self._to_vectors(present) * np.array(self.lattice.squares, np.float32)
        # Each face of the cell lies halfway to a neighbour: one on a shifted grid, or one along an axis.
        neighbours = np.vstack([grids_of(self.lattice)[1:], 2 * np.eye(self.lattice.size)]).T.astype(np.float32)
        faces = weights @ neighbours**2 / 4

        def towards_faces(sizes: Array) -> Array:
            return np.asarray(weights * self._to_vectors((sizes / self.sides).astype(np.float32)) @ neighbours)

        room = (faces - towards_faces(spent)).clip(0)
        needed = towards_faces(np.abs(moves))
        shares = np.divide(room, needed, out=np.ones_like(room), where=needed > room)
        return np.asarray(moves * self._to_samples(shares.min(axis=-1, keepdims=True)))

    @property
    def _length(self) -> int:
        return self.shape[-2] * self.shape[-1]

    def _to_vectors(self, samples: Array) -> Array:
        lacking = -self._length % self.lattice.size
        return np.pad(samples.reshape(-1, self._length), [(0, 0), (0, lacking)]).reshape(*self.counts, -1)

    def _to_samples(self, vectors: Array) -> Array:
        rows = np.broadcast_to(vectors, (*self.counts, self.lattice.size)).reshape(len(vectors), -1)
        return rows[:, : self._length].reshape(self.shape)

    def _grids(self, phases: Array) -> Array:
        return lattice_kernel.grids(*self._arguments(phases.astype(np.uint16, copy=False)))

    def _arguments(self, phases: Array) -> tuple[Array, Array, Array, Array | None]:
        def in_rows(samples: Array) -> Array:
            return np.ascontiguousarray(np.broadcast_to(samples, self.shape)).reshape(-1, self._length)

        masks = grids_of(self.lattice) @ (1 << np.arange(self.lattice.size))
        kept = None if self.kept is None else in_rows(self.kept)
        return np.array(self.lattice.squares, np.int32), masks.astype(np.uint32), in_rows(phases), kept
