"""Which way up a picture is, in every place that says so."""

from dataclasses import replace
from functools import cache

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.metadata import xmp
from dithercodec.metadata.exif import Exif
from dithercodec.signals.signal import Signal, Tag

EXIF = "png:eXIf"
TURNED = range(2, 9)
"""The orientations of EXIF and TIFF but 1, which is upright. From 5 on, rows and columns change places."""


def exif_orientation(metadata: tuple[Tag, ...]) -> int | None:
    return Exif(dict(metadata).get(EXIF, b"")).orientation


def upright(picture: Signal, orientation: int | None = None) -> Signal:
    """The picture as `orientation` (1 to 8), or else its EXIF or XMP, says to show it, with tags that say so."""
    in_xmp = xmp.orientation(b"".join(map(xmp.xmp_in, picture.metadata)))
    orientation = orientation or exif_orientation(picture.metadata) or in_xmp or 1
    if orientation not in TURNED:
        return replace(picture, metadata=tuple(_xmp_upright(tag, False) for tag in picture.metadata))
    quarter_turn = orientation >= 5
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    layout, (height, width, *channels) = picture.layout, picture.layout.shape
    layout = replace(layout, shape=(width, height, *channels)) if quarter_turn else layout

    @cache
    def lines() -> list[Array]:
        source = np.ascontiguousarray(picture.lines)
        pixels = source.view(f"V{source.itemsize * layout.channels}")  # copied whole, which is far quicker
        return [(pixels.swapaxes(0, 1) if quarter_turn else pixels)[::down, ::across].copy().view(layout.dtype)]

    metadata = tuple(_turned(tag, quarter_turn) for tag in picture.metadata)
    return Signal(layout, lines, metadata, picture.format, picture.levels)


def _turned(tag: Tag, quarter_turn: bool) -> Tag:
    if tag.name == EXIF:
        return Tag(EXIF, Exif(tag.data).upright(quarter_turn))
    if tag.name == "png:pHYs" and quarter_turn:
        return Tag(tag.name, tag.data[4:8] + tag.data[:4] + tag.data[8:])
    return _xmp_upright(tag, quarter_turn)


def _xmp_upright(tag: Tag, quarter_turn: bool) -> Tag:
    packet = xmp.xmp_in(tag)
    return xmp.xmp_tag(xmp.upright(packet, quarter_turn)) if packet else tag
