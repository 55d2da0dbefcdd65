"""How a picture's noise grows with its brightness, if it does so as the noise of counted photons does.

Texture looks like noise, but only ever adds to it. So the noise is measured in the finest detail of the blocks that
have the least coarser detail, at each brightness. The line that is fitted is the lower envelope of those measurements.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from dithercodec.errors.exceptions import NotApplicableError
from dithercodec.kernels.arrays import Array
from dithercodec.signals.frames import as_one_picture
from dithercodec.signals.signal import Signal, no_data_in

SIDE, MOST_BLOCKS = 8, 2048
RANKS, BANDS, FEWEST_BLOCKS = 8, 16, 6
"""Blocks are binned by rank, and also by bands of brightness, so that a few bright ones count. A bin needs so many."""
FLAT_SHARE = 0.25
"""Of each bin's blocks, this share with the least coarse detail is measured; of a small bin's, half."""
SLACK, SURE = 0.04, 3
"""A variance may be off the line by this share besides chance; so many standard errors are beyond chance."""
WHITE = 2
"""A bin whose coarse detail has more than so many times the power of its fine detail shows texture, not just noise."""
_COARSE, _FINE = slice(10, 36), slice(36, 64)
"""Of a block's DCT, from low to high frequencies. The first ten coefficients only show how it slopes and bends."""


class PhotonNoise(NamedTuple):
    """The variance of a sample x is `gain * (x - offset) + read_noise**2`, and below the offset just the last term."""

    gain: float
    offset: float
    read_noise: float


class _Bins(NamedTuple):
    brightness: Array
    variance: Array
    doubt: Array
    """The standard error of each variance, as a share of it."""
    is_white: Array


def fitted(picture: Signal, low: float, high: float) -> PhotonNoise:
    """The model for a picture whose samples run from `low` to `high`. Raises NotApplicableError if none fits.

    A picture cannot tell the offset from the read noise, so the offset is about its lowest sample.
    """
    scale = high - low
    bins = _binned(_blocks(picture, low, high), picture.layout.precision * max(-low, high) / scale)
    slope, intercept = _lower_envelope(bins)
    darkest = slope * bins.brightness.min() + intercept
    # The line ends short of 0: at a third of the darkest area's deviation, or further down if samples lie far below it.
    least = darkest / (100 if bins.brightness.min() > 6 * math.sqrt(darkest) else 9)
    start = max((least - intercept) / slope, 0)
    gain, read_noise = slope * scale, math.sqrt(slope * start + intercept) * scale
    offset = round(low + start * scale, 2 - math.floor(math.log10(read_noise**2 / gain)))
    return PhotonNoise(float(f"{gain:.3g}"), float(offset), float(f"{read_noise:.3g}"))


def _blocks(picture: Signal, low: float, high: float) -> Array:
    """Some blocks, as rows that run from 0 at `low` to 1 at `high`.

    None has padding, a missing sample, or one that may be clipped at the top.
    """
    layout = picture.layout
    if min(layout.height, layout.line[0]) < SIDE or not 0 < high - low < math.inf:
        raise NotApplicableError("it is too small or too even for its noise to be measured")
    blocks = np.concatenate(list(_some_blocks(picture)))
    least, most = blocks.min(axis=1), blocks.max(axis=1)
    is_usable, at_the_bottom = (least >= low) & (most < high), np.flatnonzero(least == low)
    if (no_data := no_data_in(picture)) is not None:
        is_usable &= (blocks != no_data).all(axis=1)
    lowest = (blocks[at_the_bottom] == low).reshape(-1, SIDE, SIDE)
    is_usable[at_the_bottom] &= ~(lowest[:, [0, -1]].all(axis=2) | lowest[..., [0, -1]].all(axis=1)).any(axis=1)
    shares = blocks[is_usable].astype(float)
    shares -= low
    shares /= high - low
    return np.asarray(shares, np.float32)


def _some_blocks(picture: Signal) -> Iterator[Array]:
    """Scattered by the golden ratio, so that they fall into step with no channel, column or frame."""
    layout = picture.layout
    across, channels, done = layout.line[0] // SIDE, layout.dithered_channels, 0
    total = layout.length // SIDE * across * channels
    count = min(total, MOST_BLOCKS)  # one from each of so many equal stretches
    chosen = (np.arange(count) * total + (np.arange(count) * 0.6180339887 % 1 * (total - count)).astype(int)) // count
    for lines in as_one_picture(picture).blocks(SIDE * layout.lines_in(1 << 17)):
        down = len(lines) // SIDE
        grid = lines[: down * SIDE, : across * SIDE].reshape(down, SIDE, across, SIDE, layout.channels)
        first, stop = np.searchsorted(chosen, [done, done + down * across * channels])
        rows, columns, planes = np.unravel_index(chosen[first:stop] - done, (max(down, 1), across, channels))
        yield grid[rows, :, columns, :, planes].reshape(-1, SIDE * SIDE)
        done += down * across * channels


def _binned(blocks: Array, rounding: float) -> _Bins:
    """The noise at each brightness. In white noise, coarse and fine detail are independent, so choosing is no bias."""
    means, powers = blocks.mean(axis=1), np.square(blocks @ _waves())
    coarse, fine = powers[:, _COARSE].mean(axis=1), powers[:, _FINE]
    noisy = np.flatnonzero(fine.max(axis=1) > np.maximum(1e-5 * means, max(16 * rounding, 1e-15)) ** 2)
    if len(noisy) < max(2 * FEWEST_BLOCKS, len(blocks) / 20):
        raise NotApplicableError("too little of it has any noise")
    by_brightness = noisy[np.argsort(means[noisy], kind="stable")]
    flat = [_flattest(members, coarse) for members in np.split(by_brightness, _edges(means[by_brightness]))]
    counts, chosen = np.array(list(map(len, flat))), np.concatenate(flat)

    def mean_of(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values[chosen], counts.cumsum() - counts, dtype=float).T / counts)

    # The median over the coefficients ignores a grating. Wilson and Hilferty give its ratio to the mean.
    variance = np.median(mean_of(fine), axis=0).clip(1e-30) / (1 - 2 / 9 / counts) ** 3
    doubt = np.sqrt(math.pi / counts / fine.shape[1] + SLACK**2)
    bins = _Bins(mean_of(means), variance, doubt, mean_of(coarse) < WHITE * variance)
    if np.count_nonzero(bins.is_white) < 2:
        raise NotApplicableError("too little of it shows noise without texture")
    return _Bins(*(each[bins.is_white.argmax() :] for each in bins))  # darker ones may be the rim of padding


def _flattest(members: Array, coarse: Array) -> Array:
    count = max(math.ceil(FLAT_SHARE * len(members)), min(len(members) // 2, 2 * FEWEST_BLOCKS))
    return np.asarray(members[np.argsort(coarse[members], kind="stable")[:count]])


@cache
def _waves() -> Array:
    """A column for each coefficient of a block's DCT, from low to high frequencies."""
    waves = np.cos(np.pi / SIDE * np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5)) * math.sqrt(2 / SIDE)
    waves[0] /= math.sqrt(2)
    orders = np.add.outer(np.arange(SIDE), np.arange(SIDE)).ravel()
    return np.asarray(np.kron(waves, waves)[np.argsort(orders, kind="stable")].T, np.float32)


def _edges(means: Array) -> list[int]:
    """Where to cut rising `means` into bins."""
    bands = means[0] + (means[-1] - means[0]) * np.geomspace(2**-12, 1, BANDS, endpoint=False)
    edges = [0]
    for edge in sorted([*range(0, len(means), len(means) // RANKS + 1), *np.searchsorted(means, bands).tolist()]):
        if edges[-1] + FEWEST_BLOCKS <= edge <= len(means) - FEWEST_BLOCKS:
            edges.append(edge)
    return edges[1:]


def _lower_envelope(bins: _Bins) -> tuple[float, float]:
    """The slope and the intercept. Of the lines through two bins, the best has most bins on it and fewest below it."""
    brightness, variance, doubt, is_white = bins
    left, right = np.triu_indices(len(brightness), 1)
    slopes = (variance[right] - variance[left]) / np.maximum(brightness[right] - brightness[left], 1e-12)
    lines = variance[left, None] + slopes[:, None] * (brightness - brightness[left, None])
    misses = (variance - lines) / np.maximum(lines, 1e-30) / doubt
    scores = np.where(misses < -SURE, -3, np.maximum(1 - (misses / SURE) ** 2, 0) * (0.2 + is_white)).sum(axis=1)
    best = np.where(lines[:, 0] > 0, scores, -np.inf).argmax()
    on = (misses[best] >= -SURE) & (misses[best] <= SURE - 1)
    weights = (lines[best, on] * doubt[on]) ** -2.0
    middle, level = (np.average(each[on], weights=weights) for each in (brightness, variance))
    leverage = np.sum(weights * (brightness[on] - middle) ** 2)
    slope = np.sum(weights * (brightness[on] - middle) * (variance[on] - level)) / max(leverage, 1e-300)
    if not slope * math.sqrt(leverage) > SURE:
        raise NotApplicableError("its noise does not grow with its brightness, as far as the picture shows")
    line = level + slope * (brightness - middle)
    some_lie_far_below = line[0] <= 0 or (variance < line * (0.5 - doubt)).any()
    if some_lie_far_below or 3 * np.count_nonzero(on) < np.count_nonzero(is_white):
        raise NotApplicableError("the variance of its noise does not follow a straight line over its brightness")
    return float(slope), float(level - slope * middle)
