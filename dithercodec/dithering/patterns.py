"""How a dither is arranged in space or time. Each pattern yields uniform 16-bit numbers, by position."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dithercodec.dithering import stream_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.registry.contracts import PatternName
from dithercodec.signals.layout import Medium

Shape = tuple[int, ...]

_STREAMS_APART, _NUMBERS_APART = 0x9E3779B97F4A7C15, 40503
"""From one frame to the next: the golden ratio's share of all seeds, and of all numbers."""
_FEW_SAMPLES = 1024


def in_frame(numbers_of: Callable[[int, int, Shape], Array], seed: int, frame: int, start: int, shape: Shape) -> Array:
    """Each frame has its own stream. A tile has few ways to lie, so its numbers are also turned round."""
    numbers = numbers_of((seed + frame * _STREAMS_APART) % 2**64, start, shape)
    return numbers + np.uint16(frame * _NUMBERS_APART % 65536) if frame else numbers


def in_frames(
    numbers_of: Callable[[int, int, Shape], Array], seed: int, frames: Sequence[int], start: int, shape: Shape
) -> Array:
    """The numbers of some frames, one after the other. For small ones, a call for each would take most of the time."""
    if len(frames) == 1:
        return in_frame(numbers_of, seed, frames[0], start, shape)
    if numbers_of is not white or (size := math.prod(shape)) > _FEW_SAMPLES:
        by_frame = (in_frame(numbers_of, seed, frame, start, shape) for frame in frames)
        return np.fromiter(by_frame, (np.uint16, shape), len(frames))
    rows, places = np.divmod(np.arange(size), size // shape[0])
    return white_at(np.array([seed], np.uint64), np.array(frames)[:, None], start + rows, places)


def white_at(seeds: Array, frames: Array, rows: Array, places: Array) -> Array:
    """The numbers that the pattern `white` gives to some samples, for each of `seeds` or of a column of `frames`.

    `places` count within their rows.
    """
    frames, rows, places = (each.astype(np.uint64) for each in (frames, rows, places))
    streams = seeds.astype(np.uint64)[:, None] + frames * np.uint64(_STREAMS_APART)
    streams = np.ascontiguousarray(np.broadcast_to(streams, (len(streams), len(rows))))
    return stream_kernel.scattered(streams, rows << 32 | places) + (frames * _NUMBERS_APART).astype(np.uint16)


def white(seed: int, start: int, shape: Shape) -> Array:
    """Independent numbers. Each row of a picture has its own stretch of the stream."""
    if len(shape) == 3:
        return stream_kernel.uniform(seed, start << 32, shape[1] * shape[2], shape[0]).reshape(shape)
    return stream_kernel.uniform(seed, start * shape[1], shape[0] * shape[1]).reshape(shape)


def blue(seed: int, start: int, shape: Shape) -> Array:
    """A void-and-cluster mask, shifted apart for each channel."""
    return _tiled(_blue_numbers(), stream_kernel.uniform(seed, 0, 2, shape[2]), start, shape)


def bayer(seed: int, start: int, shape: Shape) -> Array:
    """The 16 x 16 ordered matrix, in step on all channels so that grey stays grey."""
    ranks = np.zeros((1, 1), np.uint16)
    for _ in range(4):
        ranks = np.block([[4 * ranks, 4 * ranks + 2], [4 * ranks + 3, 4 * ranks + 1]])
    return _tiled(_mid_shares(ranks), stream_kernel.uniform(seed, 0, 2).repeat(shape[2], 0), start, shape)


def high_pass(seed: int, start: int, shape: Shape) -> Array:
    """The difference of successive white numbers, made uniform again by its own distribution function."""
    numbers = white(seed, start, (shape[0] + 1, shape[1])).astype(np.int32)
    difference = numbers[1:] - numbers[:-1]
    tail = (65535 - np.abs(difference)).astype(np.uint32)
    below = ((tail * (tail + 1)) >> 17).astype(np.uint16)
    uniform: Array = np.where(difference < 0, below, ~below)
    return uniform


@cache
def _blue_numbers() -> Array:
    return _mid_shares(np.asarray(np.load(Path(__file__).with_name("blue_noise.npy")), np.uint16))


def _mid_shares(ranks: Array) -> Array:
    """Each rank has an equal share of the 16-bit numbers, and stands for the middle of that."""
    share = 65536 // ranks.size
    return np.asarray(ranks * share + share // 2)


def _tiled(numbers: Array, shifts: Array, start: int, shape: Shape) -> Array:
    return repeated([(numbers, down, right) for down, right in shifts], start, *shape[:2])


def repeated(planes: list[tuple[Array, int, int]], start: int, rows: int, width: int) -> Array:
    """The `rows` from `start` on, of a tile for each channel, with how far down and to the right it is entered."""
    height, period = planes[0][0].shape
    lines, columns = np.arange(start, start + rows), np.arange(min(width, period))
    tile = np.dstack(
        [plane.take((lines + down) % height, 0).take((columns + right) % period, 1) for plane, down, right in planes]
    )
    numbers: Array = np.tile(tile.reshape(rows, -1), math.ceil(width / period))
    return numbers[:, : width * len(planes)].reshape(rows, width, -1)


class Formula(NamedTuple):
    """A pattern that the format itself defines, so that a file need only name it."""

    numbers: Callable[[int, int, Shape], Array]
    media: tuple[Medium, ...]


PATTERNS: dict[PatternName, Formula] = {
    "white": Formula(white, ("image", "audio")),
    "blue": Formula(blue, ("image",)),
    "bayer": Formula(bayer, ("image",)),
    "high-pass": Formula(high_pass, ("audio",)),
}
