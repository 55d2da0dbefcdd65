"""Finds white noise of known power in the planes of a picture or the channels of a sound."""

from functools import cache
from typing import NamedTuple

import numpy as np

from dithercodec import Array
from dithercodec_builtin.reconstructors.dct import matrix, reflections
from dithercodec_builtin.reconstructors.smooth_kernel import find_noise

Blocks = tuple[tuple[int, int, int], ...]
"""For each kind of block: its height, its width, and on how many grids it lies. A channel of sound is one row."""
_GRIDS = {4: (1, 3, 0, 2), 8: (0, 3, 6, 1, 4, 7, 2, 5)}
"""How far each lies down, as each lies one further across. No two are in line along any axis."""


class Tiling(NamedTuple):
    """The blocks of a tile, as denoising.h takes them. `cover` is the mean of their windows' sum at a sample."""

    own: tuple[int, int]
    reach: tuple[int, int]
    shapes: list[tuple[Array, Array, Array]]
    blocks: Array
    cover: float


def noise_in(planes: Array, power: float, blocks: Blocks, threshold: Blocks = ()) -> tuple[Array, Array]:
    """The noise; and the share of each noisy sample that is left in it, once the noise is taken away.

    It is a Wiener filter, driven by the spectrum that a hard `threshold` leaves; without that, a hard threshold itself.
    """
    noise, share = np.empty((2, *planes.shape), np.float32)
    suspect = np.empty(planes.shape[1:], np.float32)
    for plane, its_noise, its_share in zip(planes, noise, share, strict=True):
        if threshold:
            find_noise(_tiling(threshold), power, plane, None, suspect, its_share)
        find_noise(_tiling(blocks), power, plane, suspect if threshold else None, its_noise, its_share)
    return noise, share


@cache
def _tiling(kinds: Blocks) -> Tiling:
    tallest, widest, _ = max(kinds)
    own, reach = ((32, 32), (tallest, widest)) if tallest > 1 else ((1, 2048), (0, widest))
    shapes, blocks, cover = [], [], 0.0
    for number, (height, width, grids) in enumerate(kinds):
        window = np.outer(*(np.kaiser(side, 1.3 if height > 1 else 4.5) for side in (height, width)))
        shapes.append((reflections(width), matrix(height), (window / grids).astype(np.float32)))
        cover += float(window.mean())
        for across, down in enumerate(_GRIDS[grids]):
            tops, lefts = range(down * height // grids, own[0], height), range(across * width // grids, own[1], width)
            blocks += [(number, top * (own[1] + reach[1]) + left) for top in tops for left in lefts]
    return Tiling(own, reach, shapes, np.array(sorted(blocks, key=lambda block: block[1]), np.int32), cover)
