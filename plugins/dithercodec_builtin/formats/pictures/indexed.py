"""A reduced picture as small numbers, for the formats that store those."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dithercodec import Array, Palette, Signal
from dithercodec_builtin.formats.pictures import palette_kernel

MOST_COLOURS = 256


class Indexed(NamedTuple):
    """`colours` are RGB, or RGBA for a picture with alpha. `indices` turns a block of pixels into places among them."""

    colours: Array
    indices: Callable[[Array], Array]


def shades_of(picture: Signal) -> list[Array]:
    """For each colour of a picture of up to 8 bits, the samples that it can have."""
    layout, channels = picture.layout, range(picture.layout.dithered_channels)
    if picture.levels:
        return [picture.levels.of_channel(channel).shades(replace(layout, depth=8)) for channel in channels]
    return [np.arange(0, 256, layout.unit).astype(np.uint8) for _ in channels]


def indexed(picture: Signal) -> Indexed | None:
    """The inks of the picture's palette, or every mix of its shades; for each of its alphas, if they are few enough."""
    if picture.levels and picture.levels.palette:
        return _on_palette(picture, picture.levels.palette)
    axes = shades_of(picture)
    if picture.layout.has_alpha and math.prod(map(len, axes)) <= MOST_COLOURS:
        axes.append(np.unique(picture.samples[..., -1]))
    if math.prod(map(len, axes)) > MOST_COLOURS:
        return None
    colours = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    strides = [math.prod(map(len, axes[place + 1 :])) for place in range(len(axes))]
    shares = [np.searchsorted(axis, np.arange(256)) * stride for axis, stride in zip(axes, strides, strict=True)]
    indices = partial(palette_kernel.palette_indices, np.array(shares).astype(np.uint8))
    return Indexed(colours if len(axes) > 2 else colours[:, [0, 0, *range(len(axes))]], indices)


def ink_indices(palette: Palette, pixels: Array) -> Array:
    return np.array(palette.indices, np.uint8).take(palette.codes_of(pixels))


def _on_palette(picture: Signal, palette: Palette) -> Indexed | None:
    """Each ink stands at its index, and the first also fills any gaps. Then they come again, for each lower alpha."""
    table = palette.samples[[np.argmin(palette.indices)] * (max(palette.indices) + 1)]
    table[list(palette.indices)] = palette.samples
    if not picture.layout.has_alpha:
        return Indexed(table, partial(ink_indices, palette))
    alphas = np.union1d(picture.samples[..., -1], np.uint8(255))[::-1]
    if len(table) * len(alphas) > MOST_COLOURS:
        return None
    starts = np.zeros(256, np.uint8)
    starts[alphas] = len(table) * np.arange(len(alphas))
    colours = np.column_stack([np.tile(table, (len(alphas), 1)), alphas.repeat(len(table))])
    return Indexed(colours, lambda block: ink_indices(palette, block) + starts[block[..., -1]])


def fewest_bits(count: int, choices: tuple[int, ...] = (1, 2, 4, 8)) -> int:
    """The first of `choices` that tells so many things apart."""
    return next(bits for bits in choices if count <= 1 << bits)


def packed(numbers: Array, bits: int, *, low_first: bool = False) -> Array:
    """Rows of uint8 numbers of 1, 2, 4 or 8 `bits` as rows of whole bytes, the leftmost in the highest bits."""
    if bits == 8:
        return numbers
    per_byte = 8 // bits
    rows = np.zeros((len(numbers), math.ceil(numbers.shape[1] / per_byte)), np.uint8)
    for place in range(per_byte):
        column = np.ascontiguousarray(numbers[:, place::per_byte])
        shift = bits * (place if low_first else per_byte - 1 - place)
        rows[:, : column.shape[1]] |= column * np.uint8(1 << shift)
    return rows
