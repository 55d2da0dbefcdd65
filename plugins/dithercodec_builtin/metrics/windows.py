"""Local statistics of pictures, tile by tile so that their many intermediate arrays stay in the cache."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from dithercodec import Array, NotApplicableError, Signal

TILE_SAMPLES, WIDEST_TILE = 1 << 15, 1 << 10


def require_white(picture: Signal) -> None:
    if not picture.layout.has_white:
        raise NotApplicableError("it models the eye, so it is for pictures of 8 or 16 bits, which have a white")


def gaussian_taps(reach: int, sigma: float) -> Array:
    bell = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * sigma**2))
    return np.asarray(bell / bell.sum())


def tiles(plane: Array, reach: int) -> Iterator[Array]:
    """The plane in tiles of float64.

    Their sides are a multiple of 16, and they overlap by `reach` more at each edge.
    """
    rows, columns = (side - 2 * reach for side in plane.shape)
    height = 16 * max(2, TILE_SAMPLES // columns // 16)
    for top, left in product(range(0, rows, height), range(0, columns, WIDEST_TILE)):
        yield np.ascontiguousarray(plane[top:, left:][: height + 2 * reach, : WIDEST_TILE + 2 * reach], float)
