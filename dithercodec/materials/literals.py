"""Literals: samples that are stored as they are, because a code would be wrong for them, or would cost too much."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dithercodec.kernels.arrays import Array

FREE_BITS = 15
"""Coders take codes that lie within so many bits of the middle one at no cost."""
LITERAL_BITS, WIDENING_BITS = 48, 0.25
"""About what a literal costs; and what every sample pays for each further bit in the range of the codes."""


class Codable(NamedTuple):
    """The samples of one frame that its codes can stand for: those from `low` to `high`."""

    low: float
    high: float
    steps: Array | None = None
    """For each channel, if codes count steps. An outlier then widens their range, at a cost to all other samples."""
    exact_channels: tuple[int, ...] = ()


def out_of_reach(samples: Array, kept: Array | None, codable: Codable) -> Iterator[Array]:
    """Masks of the literals: NaN and infinity, other samples that no code can stand for, and outliers."""
    low, high, steps, exact_channels = codable
    if exact_channels and samples.dtype.kind == "f":  # for integers, a step of 1 is exact already
        yield np.isin(np.arange(samples.shape[-1]), exact_channels)
    least, most = float(samples.min()), float(samples.max())  # NaN if any is
    uncodable = None if low <= least and most <= high else ~within(samples, low, high)
    if uncodable is not None:
        yield uncodable
    if steps is not None and not most - least < 2**FREE_BITS * steps.min():
        holes = np.zeros(samples.shape, bool) if uncodable is None else uncodable
        yield from _outliers(samples, holes if kept is None else holes | (kept != 0), steps)


def plugged(samples: Array, kept: Array) -> Array:
    """A copy in which what is kept is replaced by what costs least to code: a neighbour, or one value for areas."""
    holes = np.broadcast_to(kept, samples.shape) != 0
    result = np.where(holes, _middles(samples, holes), samples)
    specks = holes[:, 1:] & ~holes[:, :-1]
    specks[:, :-1] &= ~holes[:, 2:]
    np.copyto(result[:, 1:], samples[:, :-1], where=specks)
    return result


def within(samples: Array, low: float | Array, high: float | Array) -> Array:
    """Where samples lie from `low` to `high`. They are compared as doubles, which NumPy would not do by itself."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return np.asarray((samples >= np.asarray(low, float)) & (samples <= np.asarray(high, float)))


def _outliers(samples: Array, holes: Array, steps: Array) -> Iterator[Array]:
    middles = _middles(samples, holes).astype(float)
    far = ~(holes | within(samples, middles - 2**FREE_BITS * steps, middles + 2**FREE_BITS * steps))
    if not far.any():
        return
    channels = far.nonzero()[-1]
    distances = np.abs(samples[far] - middles[channels]) / np.broadcast_to(steps, middles.shape)[channels]
    excess = np.maximum(np.frexp(distances)[1] - FREE_BITS, 0)
    beyond = len(excess) - np.bincount(excess).cumsum()
    widening = np.argmin(LITERAL_BITS * beyond + WIDENING_BITS * samples.size * np.arange(len(beyond)))
    far[far] = excess > widening
    yield far


def _middles(samples: Array, holes: Array) -> Array:
    """For each channel, about the median of what is no hole; or 0."""
    apart = len(samples) // 16 + 1
    middles = np.zeros(samples.shape[-1], samples.dtype)
    for channel in range(len(middles)):
        plane, there = samples[..., channel], ~holes[..., channel]
        if (values := plane[::apart][there[::apart]]).size or (values := plane[there]).size:
            middles[channel] = np.partition(values, len(values) // 2)[len(values) // 2]
    return middles
