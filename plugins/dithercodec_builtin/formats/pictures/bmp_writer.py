"""Writes BMP with a palette of 1, 4 or 8 bits, or else at 24. Pillow writes none of 4 bits."""

import struct
from typing import BinaryIO

import numpy as np

from dithercodec import Signal
from dithercodec_builtin.formats.pictures import picture_tags
from dithercodec_builtin.formats.pictures.indexed import fewest_bits, indexed, packed

_FILE_HEADER, _INFO_HEADER = struct.Struct("<2sI4xI"), struct.Struct("<IiiHH4xIiiI4x")


def write(file: BinaryIO, picture: Signal) -> None:
    height, width = picture.layout.shape[:2]
    if palette := indexed(picture):
        colours, bits = palette.colours, fewest_bits(len(palette.colours), (1, 4, 8))
        rows = packed(palette.indices(np.ascontiguousarray(picture.lines)), bits)
    else:
        colours, bits = np.zeros((0, 3), np.uint8), 24
        rows = picture.lines[..., ::-1].reshape(height, -1)
    table = np.pad(colours[:, ::-1], [(0, 0), (0, 1)])
    pixels = np.pad(rows[::-1], [(0, 0), (0, -rows.shape[1] % 4)])
    dpi = picture_tags.from_tags(picture.metadata, picture.layout, "BMP", ["dpi"]).get("dpi", (0, 0))
    per_metre = (round(dots / 0.0254) for dots in dpi)
    start = _FILE_HEADER.size + _INFO_HEADER.size + table.size
    file.write(_FILE_HEADER.pack(b"BM", start + pixels.size, start))
    file.write(_INFO_HEADER.pack(_INFO_HEADER.size, width, height, 1, bits, pixels.size, *per_metre, len(table)))
    file.write(table.tobytes())
    file.write(pixels.tobytes())
