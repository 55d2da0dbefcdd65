"""How a dither is arranged in space or time. Each pattern yields uniform 16-bit numbers, by position."""

import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from dithercodec.dithering import stream_kernel
from dithercodec.signals.layout import Array, Medium

PatternName = Literal["white", "blue", "bayer", "high-pass"]
Shape = tuple[int, ...]


def white(seed: int, start: int, shape: Shape) -> Array:
    """Independent numbers. Each row of a picture has its own stretch of the stream."""
    if len(shape) == 3:
        return stream_kernel.uniform(seed, start << 32, shape[1] * shape[2], shape[0]).reshape(shape)
    return stream_kernel.uniform(seed, start * shape[1], shape[0] * shape[1]).reshape(shape)


def blue(seed: int, start: int, shape: Shape) -> Array:
    """A void-and-cluster mask, shifted apart for each channel."""
    return _tiled(_blue_mask(), stream_kernel.uniform(seed, 0, 2, shape[2]), start, shape)


def bayer(seed: int, start: int, shape: Shape) -> Array:
    """The 16 x 16 ordered matrix, in step on all channels so that grey stays grey."""
    ranks = np.zeros((1, 1), np.uint16)
    for _ in range(4):
        ranks = np.block([[4 * ranks, 4 * ranks + 2], [4 * ranks + 3, 4 * ranks + 1]])
    return _tiled(ranks, stream_kernel.uniform(seed, 0, 2).repeat(shape[2], 0), start, shape)


def high_pass(seed: int, start: int, shape: Shape) -> Array:
    """The difference of successive white numbers, made uniform again by its own distribution function."""
    numbers = white(seed, start, (shape[0] + 1, shape[1])).astype(np.int32)
    difference = numbers[1:] - numbers[:-1]
    tail = (65535 - np.abs(difference)).astype(np.uint32)
    below = ((tail * (tail + 1)) >> 17).astype(np.uint16)
    uniform: Array = np.where(difference < 0, below, ~below)
    return uniform


@cache
def _blue_mask() -> Array:
    return np.asarray(np.load(Path(__file__).with_name("blue_noise.npy")), np.uint16)


def _tiled(ranks: Array, shifts: Array, start: int, shape: Shape) -> Array:
    side, share = len(ranks), 65536 // ranks.size
    rows, width, channels = shape
    lines, columns = np.arange(start, start + rows), np.arange(min(width, side))
    tile = np.dstack([ranks[np.ix_((lines + down) % side, (columns + right) % side)] for down, right in shifts])
    mid_share = tile * share + share // 2
    numbers: Array = np.tile(mid_share.reshape(rows, -1), math.ceil(width / side))
    return numbers[:, : width * channels].reshape(shape)


class Pattern(NamedTuple):
    numbers: Callable[[int, int, Shape], Array]
    media: tuple[Medium, ...]


PATTERNS: dict[PatternName, Pattern] = {
    "white": Pattern(white, ("image", "audio")),
    "blue": Pattern(blue, ("image",)),
    "bayer": Pattern(bayer, ("image",)),
    "high-pass": Pattern(high_pass, ("audio",)),
}
