"""Levels on a lattice, which rounds several neighbouring samples together as one vector.

A lattice is a union of rectangular grids, some of them shifted by half a side. A code counts half sides, and the dither
is in whole sides. Once the grid of a vector is known, its point is the plain rounding of its samples with a shifted
dither. So a chunk stores the grids apart, and gives the coder whole sides.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from dithercodec.dithering import dither_table
from dithercodec.dithering.grids import pack_grids, unpack_grids
from dithercodec.dithering.vectors import Vectors, to_half_sides
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode, Encode
from dithercodec.materials.material import Material
from dithercodec.registry.contracts import Brief, estimates
from dithercodec.schemes.even import Even
from dithercodec.schemes.scheme import Use, WayBack, refuse_unless_plainly_encoded
from dithercodec.signals.lattice import period_of, sides_of
from dithercodec.signals.levels import Levels
from dithercodec.signals.signal import Signal
from dithercodec.system.pairs import paired, unpaired


class OnLattice(Even):
    """The points of the lattice are in steps of the even levels that it replaces."""

    def __init__(self, material: Material, levels: Levels) -> None:
        super().__init__(material, levels)
        assert levels.lattice
        self.lattice = levels.lattice

    def _vectors(self, like: Array, kept: Array | None = None) -> Vectors:
        return Vectors(self.lattice, like.shape, kept)

    def in_words(self) -> Iterator[str]:
        yield from super().in_words()
        yield f"{self.lattice.size} samples at a time"

    def check(self, use: Use) -> None:
        objections = {
            "needs the independent numbers of the pattern 'white'": use.pattern != "white",
            f"needs a symmetric dither, and {use.dither} is not": not dither_table.is_symmetric(use.table),
        }
        refuse_unless_plainly_encoded(use, "rounds to a lattice", objections)
        super().check(use)

    @property
    def _between_codes(self) -> float:
        return self.steps.finest * float(sides_of(self.lattice).min()) / 2

    def flaw(self, chunk_length: int, keeps_samples: bool, linear: bool) -> str | None:
        return "its chunks would cut the vectors of its lattice" if chunk_length % self.lines_to_a_vector else None

    @property
    def lines_to_a_vector(self) -> int:
        """The vectors of a picture lie within its rows, and those of a sound run on from frame to frame."""
        return period_of(self.lattice, self.layout.channels) if self.layout.medium == "audio" else 1

    def dither(self, numbers: Array, table: dither_table.Table, kept: Array | None, frames: range) -> Array:
        return self._vectors(numbers, kept).dither(numbers, dither_table.sizes_by_radius(table))

    def nearest(self, samples: Array, dither: Array, kept: Array | None = None) -> Array:
        return self._vectors(samples, kept).nearest(self.levels.positions(samples), dither)

    def codes_under_mask(self, codes: Array, kept: Array, values: Array, is_plugged: bool) -> Array:
        """Kept samples take no part in their vectors, so their codes are plainly rounded already."""
        return codes

    def error(self, brief: Brief) -> float:
        return super().error(brief) * self.lattice.width

    def holds(self, signal: Signal) -> bool:
        return Even(self.material, self.without_dither()).holds(signal)

    def without_dither(self) -> Levels:
        return replace(self.levels, lattice=None)

    def pack(self, codes: Array, dither: Array, kept: Array | None, encode: Encode) -> bytes:
        vectors, offsets = self._vectors(codes, kept), _less_shifts(dither, codes.astype(np.uint8) & 1)
        data = encode(_sorted(vectors, codes >> 1), _sorted(vectors, offsets))
        return paired(data, pack_grids(vectors, vectors.grids(codes)))

    def unpack(self, data: bytes, dither: Array, kept: Array | None, decode: Decode) -> Array:
        vectors, (data, grids) = self._vectors(dither, kept), unpaired(data)
        shifts = vectors.shifts(unpack_grids(vectors, grids))
        whole_sides = decode(data, _sorted(vectors, _less_shifts(dither, shifts)))
        return to_half_sides(_unsorted(vectors, whole_sides), shifts)

    def for_coder(self, data: bytes, shape: tuple[int, ...]) -> tuple[bytes, tuple[int, ...]]:
        *rows, length, channels = shape
        return unpaired(data)[0], (*rows, length + -length % _period(Vectors(self.lattice, shape)), channels)

    def symbols(self, codes: Array, kept: Array | None) -> list[tuple[Array, float]]:
        return [(codes >> 1, 1), (self._vectors(codes, kept).grids(codes), 1 / self.lattice.size)]

    def subtracted_samples(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """Its codes are not yet positions, as those of even levels are."""
        return self.samples(self.positions(codes, dither, kept, back))

    def positions(self, codes: Array, dither: Array, kept: Array | None, back: WayBack) -> Array:
        """An estimate is held back so that, once it is clipped and rounded, it still has the same codes."""
        points, offsets = self._in_steps(codes, dither)
        positions = super().positions(points, offsets, kept, back)
        if not estimates(back.reconstructor):
            return positions
        ends = (-np.inf, np.inf) if self.layout.floating else self.levels.positions(np.array(back.exact_mask.range))
        centres, rounding = points - offsets, 0.001 + self.layout.unit / 2 / self.levels.step
        anchors = centres.clip(*ends)
        moves, spent = positions.clip(*ends) - anchors, np.abs(anchors - centres) + rounding
        return np.asarray(anchors + self._vectors(centres, kept).within_cell(moves, spent))

    def _former_codes(self, samples: Array, dither: Array, kept: Array | None, back: WayBack) -> tuple[Array, Array]:
        """Rounding and clipping may have moved a vector out of its cell, so each grid is tried.

        They cannot have moved it nearer to another point of its own grid.
        """
        offsets = back.subtracted(dither)
        vectors, positions = self._vectors(samples, kept), self.levels.positions(samples)
        codes, found = vectors.nearest(positions, offsets), np.zeros(samples.shape, bool)
        on_each_grid = (vectors.nearest(positions, offsets, grid) for grid in range(vectors.grid_count))
        for candidate in chain([codes.copy()], on_each_grid):
            candidate, same = self._verified(candidate, samples, offsets, kept, back, apart=2)
            new = vectors.wholly(same) & ~found
            codes, found = np.where(new, candidate, codes), found | new
            if found.all() or estimates(back.reconstructor):  # an estimate gives a point back only by chance
                break
        return codes, found

    def _subtracted(self, codes: Array, dither: Array) -> Array:
        return super()._subtracted(*self._in_steps(codes, dither))

    def _in_steps(self, codes: Array, dither: Array) -> tuple[Array, Array]:
        sides = self._vectors(codes).sides
        return codes * (sides / 2), dither * sides


def _less_shifts(dither: Array, shifts: Array) -> Array:
    offsets: Array = shifts * np.float32(-0.5)
    offsets += dither
    return offsets


def _period(vectors: Vectors) -> int:
    """After how many columns or frames each channel has the same side again."""
    return period_of(vectors.lattice, vectors.shape[-1]) if vectors.sides.ndim else 1


def _sorted(vectors: Vectors, samples: Array) -> Array:
    """A neighbour on another scale predicts badly, so like columns go together, and frames become channels."""
    (*rows, length, channels), period = vectors.shape, _period(vectors)
    if period == 1:
        return samples
    padded = samples.take(np.arange(length + -length % period), axis=-2, mode="clip")
    if not rows:
        return padded.reshape(-1, period * channels)
    return np.ascontiguousarray(padded.reshape(*rows, -1, period, channels).swapaxes(1, 2).reshape(padded.shape))


def _unsorted(vectors: Vectors, samples: Array) -> Array:
    (*rows, length, channels), period = vectors.shape, _period(vectors)
    in_order = samples.reshape(*rows, period, -1, channels).swapaxes(1, 2) if rows else samples
    return in_order.reshape(*rows, -1, channels)[..., :length, :]
