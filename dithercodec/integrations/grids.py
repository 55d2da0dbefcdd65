"""The levels and the dither of a chunk of a large array, which must not change when a part of it is written again.

A sample that was decoded lies on its grid, so it keeps its code and gains no error.
"""

import math
from typing import NamedTuple

import numpy as np
import xxhash

from dithercodec.dithering.patterns import white_at
from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels

ROOM = 1 / 64
"""The share of a floating-point bound that is left for rounding, unless the samples are too large for that."""
SEEDS, PROBES = 256, 4096
"""Where the former bytes cannot be seen: so many seeds are tried, on so many samples."""


class Grid(NamedTuple):
    seed: int
    levels: Levels


def fresh(lines: Array, layout: Layout, bound: float | Levels, kept: tuple[float, ...], name: str) -> Grid:
    """A grid for the new chunk called `name`, which no other chunk shares.

    `bound` is the largest error of even levels, or else the levels themselves.
    """
    if isinstance(bound, Levels):
        return Grid(_seed(lines, name), bound)
    return Grid(_seed(lines, name), Levels(_steps(lines.ravel()[_probes(lines, kept)], layout, bound)[0]))


def found(lines: Array, layout: Layout, bound: float | Levels, kept: tuple[float, ...]) -> Grid:
    """The grid that most samples lie on already, out of a few hundred. For a new chunk, chance decides."""
    probes = _probes(lines, kept)
    samples = lines.ravel()[probes]
    rows, places = np.divmod(probes, math.prod(layout.line))
    seeds = (_seed(lines, "") + np.arange(SEEDS)) % SEEDS
    dither = (white_at(seeds, *np.divmod(rows, layout.height), places) + np.float32(0.5)) / 65536 - 0.5
    rounding = np.abs(samples.astype(float)) * layout.precision + layout.unit / 2

    def hits(levels: Levels) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            positions = levels.positions(samples)
            step = levels.curve.steps_at(positions) if levels.curve else levels.step
            misses = dither + (positions % 1).astype(np.float32)
            misses -= np.rint(misses)
            counts = np.count_nonzero(np.abs(misses) <= (rounding / step + 2**-15).astype(np.float32), axis=1)
        return np.asarray(counts - np.median(counts))  # less what chance explains, which differs between steps

    candidates = [bound] if isinstance(bound, Levels) else map(Levels, _steps(samples, layout, bound))
    scores = {levels: hits(levels) for levels in candidates}
    usual, other = next(iter(scores)), next(reversed(scores))
    # A step that does not suit the samples must win by more than chance.
    levels = other if scores[other].max() > 3 * scores[usual].max() + 4 else usual
    return Grid(int(seeds[scores[levels].argmax()]), levels)


def _seed(lines: Array, name: str) -> int:
    return xxhash.xxh3_64_intdigest(np.ascontiguousarray(lines).data, xxhash.xxh3_64_intdigest(name.encode())) >> 11


def _steps(samples: Array, layout: Layout, error: float) -> list[float]:
    """The steps that a chunk may have, beginning with the one that suits `samples`.

    Only their order depends on the samples.
    """
    if not layout.floating:
        return [2 * math.floor(error) + 1]
    wide, at_any_size = 2 * error * (1 - ROOM), error * (1 - 2**-20)
    if layout.depth == 64:
        return [wide]
    too_large = (np.abs(samples.astype(float)) + error) * layout.precision > error * ROOM
    return [at_any_size, wide] if np.count_nonzero(too_large) > len(samples) / 50 else [wide, at_any_size]


def _probes(lines: Array, kept: tuple[float, ...]) -> Array:
    """The places of some samples. NaN, areas of zeros and the `kept` values stay exact, so they lie on no grid."""
    places = np.flatnonzero(np.isfinite(lines) & ~np.isin(lines, np.array([0, *kept]).astype(lines.dtype)))
    return places if len(places) <= PROBES else places[(np.arange(PROBES) * 0.6180339887 % 1 * len(places)).astype(int)]
