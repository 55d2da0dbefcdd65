"""Local statistics of pictures, band by band so that their many intermediate arrays stay in the cache."""

from collections.abc import Iterator

import numpy as np

from dithercodec import Array

BAND_SAMPLES = 1 << 15


def gaussian_taps(reach: int, sigma: float) -> Array:
    bell = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * sigma**2))
    return np.asarray(bell / bell.sum())


def bands(plane: Array, reach: int) -> Iterator[Array]:
    """Bands of rows as float64, a multiple of 16 high, that overlap by `reach` rows at each end."""
    height = 16 * max(2, BAND_SAMPLES // plane.shape[1] // 16)
    for top in range(0, len(plane) - 2 * reach, height):
        yield np.ascontiguousarray(plane[top : top + height + 2 * reach], float)
