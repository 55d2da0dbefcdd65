"""Removes white noise of known power from a picture plane or a sound channel, in overlapping DCT blocks."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from dithercodec import Array

THRESHOLD = 2.7
"""In deviations of the noise: smaller coefficients are left out of the first estimate."""


def denoise(noisy: Array, power: float, sizes: tuple[int, ...]) -> tuple[Array, Array]:
    """The estimate, and the share of each noisy sample that is left in its own estimate.

    In blocks with sides of `sizes`, a hard threshold gives a pilot.
    The pilot's spectrum then drives a Wiener filter of the noisy samples.
    """

    def keep_large(coefficients: Array) -> tuple[Array, Array]:
        return coefficients, (np.abs(coefficients) > THRESHOLD * power**0.5).astype(np.float32)

    def wiener(coefficients: Array, pilot: Array) -> tuple[Array, Array]:
        # Grain that is too weak for the pilot still shows as power in excess of the noise.
        unexplained = _block_mean((coefficients - pilot) ** 2)
        energy = pilot**2 + np.maximum(unexplained - power, 0)
        return coefficients, energy / (energy + power)

    pilot, _ = _filter(keep_large, sizes, noisy)
    return _filter(wiener, sizes, noisy, pilot)


def _filter(
    gains_of: Callable[..., tuple[Array, Array]], sizes: tuple[int, ...], *inputs: Array
) -> tuple[Array, Array]:
    """The filtered first input, and the mean gain. Blocks that keep little count for more: they hold less noise."""
    margin, shape = max(sizes), inputs[0].shape
    padded = [np.pad(array, [(margin, 2 * margin)] * array.ndim, "symmetric") for array in inputs]
    total, kept, weights = (np.zeros_like(padded[0]) for _ in range(3))
    for size in sizes:
        window, matrix = _window(size, len(shape)), dct(size, total.dtype)
        for shifts in _shifts(size, len(shape)):
            coefficients, gains = gains_of(*(_transform(_blocks(array, size, shifts), matrix) for array in padded))
            gains[(slice(None), 0) * len(shape)] = 1  # the mean of a block always stays
            gain = _block_mean(gains)
            weight = window / gain
            _blocks(total, size, shifts)[...] += weight * _transform(coefficients * gains, matrix.T)
            _blocks(kept, size, shifts)[...] += window
            _blocks(weights, size, shifts)[...] += weight
    inside = tuple(slice(margin, margin + length) for length in shape)
    return total[inside] / weights[inside], kept[inside] / weights[inside]


def _shifts(size: int, dimensions: int) -> list[tuple[int, ...]]:
    """Eight grids of blocks, no two of them in line along any axis."""
    return [(turn * size // 8, 3 * turn % 8 * size // 8)[:dimensions] for turn in range(8)]


def _blocks(array: Array, size: int, shifts: tuple[int, ...]) -> Array:
    """A view with two axes for each of the array's: which block, and where in it."""
    counts = [(length - shift) // size for length, shift in zip(array.shape, shifts, strict=True)]
    cut = array[tuple(slice(shift, shift + count * size) for shift, count in zip(shifts, counts, strict=True))]
    return cut.reshape([length for count in counts for length in (count, size)])


def _transform(blocks: Array, matrix: Array) -> Array:
    along = blocks.reshape(-1, len(matrix)) @ matrix.T
    if blocks.ndim == 4:
        along = matrix @ along.reshape(*blocks.shape[:2], -1)
    return np.asarray(along.reshape(blocks.shape))


def _block_mean(blocks: Array) -> Array:
    rows = blocks.mean(axis=1, keepdims=True)
    return np.asarray(rows.mean(axis=-1, keepdims=True))


@cache
def dct(size: int, dtype: np.dtype[Any]) -> Array:
    """The orthonormal DCT-II as a matrix."""
    frequency, place = np.ogrid[:size, :size]
    basis = np.cos(np.pi * frequency * (place + 0.5) / size)
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), dtype)


def _window(size: int, dimensions: int) -> Array:
    bell = np.kaiser(size, 2 if dimensions == 2 else 6).astype(np.float32)
    return bell if dimensions == 1 else bell[:, None, None] * bell
