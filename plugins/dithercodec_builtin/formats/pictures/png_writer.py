"""Writes PNG with its metadata, at 1, 2 and 4 bits and with a palette too, which imagecodecs does not."""

import math
import struct
from collections.abc import Callable
from typing import BinaryIO, cast

import imagecodecs
import numpy as np

from dithercodec import Array, Signal, tagging
from dithercodec_builtin.formats.pictures import png_chunks
from dithercodec_builtin.formats.pictures.arrays import squeezed
from dithercodec_builtin.formats.pictures.indexed import Indexed, fewest_bits, indexed, packed
from dithercodec_builtin.formats.pictures.picture_tags import PROFILE, without_false_profile

_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PALETTE = 3
_NO_FILTER = 0
_FEW_SHADES = 32
"""Up to here, dithered samples deflate best as they are, with no filter."""
_LARGE = 1 << 23
_LARGEST_CHUNK = 1 << 30


def write(file: BinaryIO, signal: Signal) -> None:
    layout = signal.layout
    shades = signal.levels.shades(layout) if signal.levels else None
    palette = _palette(signal)
    depth, colour = layout.depth, _COLOUR_TYPES[layout.channels]
    if palette:
        depth, colour = fewest_bits(len(palette.colours)), _PALETTE
    file.write(png_chunks.SIGNATURE)
    png_chunks.write_chunk(file, "IHDR", struct.pack(">IIBB3x", layout.shape[1], layout.length, depth, colour))
    _write_metadata(file, signal, depth, colour)
    if palette:
        png_chunks.write_chunk(file, "PLTE", palette.colours[:, :3].tobytes())
        if layout.has_alpha:
            png_chunks.write_chunk(file, "tRNS", palette.colours[:, 3].tobytes())
        _write_unfiltered(file, signal, depth, layout.shape[1], palette.indices)
    elif depth < 8 or (shades is not None and len(shades) <= _FEW_SHADES):
        _write_unfiltered(file, signal, depth, math.prod(layout.line), lambda block: block >> (8 - depth))
    else:
        _write_filtered(file, signal)
    png_chunks.write_chunk(file, "IEND", b"")


def _palette(signal: Signal) -> Indexed | None:
    """The palette of a reduced picture, if one saves bits."""
    layout = signal.layout
    if layout.depth < 8 or not signal.levels:
        return None
    if layout.dithered_channels == 1 and (len(signal.levels.shades(layout)) == 256 or PROFILE in dict(signal.metadata)):
        return None  # a grey profile is not valid with a palette
    return indexed(signal)


def _write_metadata(file: BinaryIO, signal: Signal, depth: int, colour: int) -> None:
    lost = []
    for tag in without_false_profile(signal.metadata, signal.layout, "PNG"):
        name = png_chunks.RECIPE_CHUNK if tag.name == tagging.RECIPE else tag.name.removeprefix("png:")
        if name == "bKGD" and colour != _PALETTE and len(tag.data) == 6:
            values = struct.unpack(">3H", tag.data)[: signal.layout.dithered_channels]
            png_chunks.write_chunk(file, name, b"".join((value >> (16 - depth)).to_bytes(2) for value in values))
        elif png_chunks.survives(name):
            png_chunks.write_chunk(file, name, tag.data)
        else:
            lost.append(tag.name)
    tagging.warn_left_out(lost, "PNG")


def _write_unfiltered(
    file: BinaryIO, signal: Signal, depth: int, per_row: int, values: Callable[[Array], Array]
) -> None:
    """`values` turns some rows into the numbers to store, `per_row` for each."""
    data, top = np.empty((signal.layout.length, 1 + math.ceil(per_row * depth / 8)), np.uint8), 0
    data[:, 0] = _NO_FILTER
    for block in signal.blocks():
        data[top : top + len(block), 1:] = packed(values(block).reshape(len(block), -1), depth)
        top += len(block)
    # A large dithered picture of 256 colours or fewer is nearly noise: searching it gains 2 to 4% in size.
    hurried = signal.layout.size > _LARGE and data.size < signal.layout.size // 2
    stream = memoryview(imagecodecs.deflate_encode(cast(bytearray, data.ravel().data), level=1 if hurried else 6))
    for start in range(0, len(stream), _LARGEST_CHUNK):
        png_chunks.write_chunk(file, "IDAT", stream[start : start + _LARGEST_CHUNK])


def _write_filtered(file: BinaryIO, signal: Signal) -> None:
    samples = squeezed(signal)
    # Its own estimate is too small for a thin, noisy picture. Pages that stay unused cost nothing.
    room = np.empty(samples.nbytes + samples.nbytes // 50 + 2 * len(samples) + 1024, np.uint8)
    encoded = imagecodecs.png_encode(samples, level=3, out=cast(bytearray, room.data))
    for chunk in png_chunks.walk(encoded):
        if chunk.id == "IDAT":
            file.write(chunk.whole)
