"""A distribution as masses at offsets, and the few numbers by which a solver bends it."""

from typing import NamedTuple

import numpy as np

from dithercodec.config.settings import plugin_from
from dithercodec.dithering.dither_table import ONE
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import Dither

HANDLES = 8
"""Up to so many masses move freely. More follow that many of them, of which the outermost two on each side are some."""
OFFSET_UNIT, WEIGHT_UNIT = 0.05, 0.4
"""What a bend of 1 does: it moves an offset by so many steps, or the logarithm of a weight by so much."""
FURTHEST = 16


class Masses(NamedTuple):
    """Offsets in steps, and their probabilities."""

    offsets: Array
    weights: Array

    @classmethod
    def of(cls, offsets: Array, weights: Array) -> "Masses":
        return cls(offsets[weights > 0], weights[weights > 0] / weights.sum())

    @classmethod
    def gathered(cls, offsets: Array, weights: Array, count: int) -> "Masses":
        """The centres of mass of `count` equal stretches of the range."""
        edges = np.histogram_bin_edges(offsets, count)
        totals, moments = (np.histogram(offsets, edges, weights=each)[0] for each in (weights, weights * offsets))
        return cls.of(moments / np.maximum(totals, 1e-300), totals)

    def freedoms(self, symmetric: bool) -> int:
        """How many numbers `bent` takes."""
        return len(self._handles()) * (1 if symmetric else 2)

    def bent(self, bends: Array, symmetric: bool) -> "Masses":
        """A copy in which `bends` change the offsets and weights of a few masses, and of the others in proportion."""
        handles = self._handles()
        moves, lifts = np.split(bends.clip(-FURTHEST, FURTHEST), [len(bends) // 2])
        if symmetric:
            middle = len(handles) % 2
            moves, lifts = np.r_[moves, [0] * middle, -moves[::-1]], np.r_[lifts, lifts[::-1][middle:]]
        moves, lifts = (np.interp(np.arange(len(self.offsets)), handles, each) for each in (moves, lifts))
        return Masses.of(self.offsets + OFFSET_UNIT * moves, self.weights * np.exp(WEIGHT_UNIT * lifts))

    def dither(self) -> Dither:
        """These masses as a `table` dither, rounded to what a file can hold."""
        offsets, which = np.unique(self.offsets.round(5) + 0.0, return_inverse=True)
        weights = np.diff(np.rint(ONE * np.bincount(which, self.weights).cumsum()), prepend=0).astype(int)
        offsets, weights = offsets[weights > 0], weights[weights > 0] // np.gcd.reduce(weights)
        return plugin_from(Dither, {"name": "table", "offsets": offsets, "weights": weights})

    def _handles(self) -> Array:
        count = len(self.offsets)
        return np.arange(count) if count <= HANDLES else np.r_[0, np.linspace(1, count - 2, HANDLES - 2), count - 1]
