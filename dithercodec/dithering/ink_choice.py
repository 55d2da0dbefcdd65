"""How the dither chooses one ink from the mix that stands for a pixel's colour."""

from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate

import numpy as np

from dithercodec.colour.light import lab_of
from dithercodec.colour.palette import Palette
from dithercodec.dithering import dither_table
from dithercodec.kernels.arrays import Array

_SHARES = 1 << 12
"""The dither's distribution is looked up at so many points."""


@lru_cache(1)
def picker(palette: Palette, table: dither_table.Table) -> Callable[[Array, Array], Array]:
    """From mixes and uniform numbers in (-1/2, 1/2) to codes. The inks of a mix share that range, darkest first."""
    offsets = dither_table.to_offsets(table)(np.arange(dither_table.ONE).astype(np.uint16))
    odds, narrowness = _odds(offsets), max(0, 1 - 2 * float(np.abs(offsets).max() + 2**-15))

    def pick(mixes: Array, uniform: Array) -> Array:
        inks, weights = (np.moveaxis(mixes[field], -1, 0).copy() for field in ("inks", "weights"))
        if narrowness:
            weights *= _closeness(palette, inks, weights) ** narrowness
        if odds is not None:
            shares = weights / (weights + weights.max(axis=0))
            weights = odds.take(np.rint(2 * _SHARES * shares).astype(np.intp))
        first, second, third, total = accumulate(weights)
        reached = (uniform + 0.5) * total
        corner = (first <= reached).astype(np.intp) + (second <= reached) + (third <= reached)
        return np.asarray(np.take_along_axis(inks, corner[None], 0)[0], np.int32)

    return pick


def _odds(offsets: Array) -> Array | None:
    """How often a level is chosen over the nearest, by its share of the two, from 0 to 1/2. None for full dither,
    whose odds are those of the shares. Inks have no next step to reach, so a dither is folded into one.
    """
    sizes = np.sort(np.abs(offsets - np.rint(offsets)))
    shares = np.linspace(0, 0.5, _SHARES + 1)
    chances = (1 - np.searchsorted(sizes, 0.5 - shares, "right") / len(sizes)) / 2
    chances[-1] = 0.5
    return None if np.allclose(chances, shares, atol=2e-3) else chances / (1 - chances)


def _closeness(palette: Palette, inks: Array, weights: Array) -> Array:
    """How much closer each ink looks than its light says. So a narrow dither goes for the ink that looks nearest."""
    points = palette.points[inks]
    colour = (weights[..., None] * points).sum(axis=0)
    in_light, seen = points - colour, lab_of(palette.points)[inks] - lab_of(colour)
    return np.asarray(np.sqrt((np.square(in_light).sum(axis=-1) + 1e-12) / (np.square(seen).sum(axis=-1) + 1e-12)))
