"""Tags that say where a picture lies on Earth or in the sky, and what its axes and frames are."""

import re
import struct
from collections.abc import Iterator

from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Tag

FITS_HEADER, DESCRIPTION = "fits:header", "tiff:270"
_TIE_POINTS, _MATRIX, _CAMERA_MODEL = "tiff:33922", "tiff:34264", "tiff:50844"
_OF_EACH_FRAME = ("tiff:pages", "tiff:50838", "tiff:50839")
"""The fields of later pages, and ImageJ's labels and overlays."""
OF_THE_PIXELS = {
    FITS_HEADER: "the FITS header",
    DESCRIPTION: "the OME, ImageJ or tifffile description",
    **dict.fromkeys(("tiff:33550", _TIE_POINTS, _MATRIX, _CAMERA_MODEL), "the place on Earth"),
    **dict.fromkeys(_OF_EACH_FRAME, "the labels of its frames"),
}
_A_LINE_TO_A_FRAME = ("video:times", "y4m:frames")
_CARD = 80
_IMAGEJ_COUNTS = re.compile(rb"^(images|channels|slices|frames|hyperstack|mode)=.*\n", re.MULTILINE)


def from_frame(tag: Tag, old: Layout, new: Layout, first: int) -> Tag | None:
    """For a stack that now begins at frame `first`, or a single picture at that row. None if it cannot be true."""
    by_rows = old.frame_count == 1
    if tag.name in _A_LINE_TO_A_FRAME and not by_rows:
        return Tag(tag.name, b"".join(line + b"\n" for line in tag.data.split(b"\n")[first : first + new.frame_count]))
    if tag.name == FITS_HEADER and new.frame_axes == old.frame_axes:
        cut_axis = next(axis for axis, side in enumerate(old.shape) if side != new.shape[axis])
        return Tag(tag.name, b"".join(_moved_cards(tag.data, len(old.shape) - cut_axis, first)))
    if tag.name == DESCRIPTION and tag.data[1:].startswith(b"ImageJ="):
        return tag if by_rows else Tag(tag.name, _recounted(tag.data, new.frame_count))
    if tag.name in (_TIE_POINTS, _MATRIX) and by_rows:
        return Tag(tag.name, tag.data[:1] + _moved_on_earth(tag.name, tag.data[1:], first))
    false_now = (FITS_HEADER, DESCRIPTION, *_OF_EACH_FRAME, *[_CAMERA_MODEL] * by_rows)
    return None if tag.name in false_now else tag


def _moved_cards(header: bytes, axis: int, first: int) -> Iterator[bytes]:
    """The reference pixel of every system of coordinates, IRAF's offset, and the corner on a survey plate."""
    pattern = re.compile(rb"((CRPIX|LTV|CNPIX)%d[A-Z]? *= ) *([-+]?\d*\.?\d+\.?(?:[ED][-+]?\d+)?)(.*)" % axis)
    for start in range(0, len(header), _CARD):
        card = header[start : start + _CARD]
        if found := pattern.fullmatch(card):
            value = float(found[3].replace(b"D", b"E")) + (first if found[2] == b"CNPIX" else -first)
            text = repr(value).upper() if b"." in found[3] or value % 1 else str(int(value))
            card = (found[1] + text.rjust(20).encode() + found[4]).ljust(_CARD)[:_CARD]
        yield card


def _recounted(description: bytes, count: int) -> bytes:
    """A stack along one axis keeps that axis. The frames of a hyperstack become plain images."""
    axes = re.findall(rb"^(channels|slices|frames)=(?!1$)", description, re.MULTILINE)
    version, _, rest = _IMAGEJ_COUNTS.sub(b"", description).partition(b"\n")
    counts = [b"images", *(axes if len(axes) == 1 else ())]
    return b"\n".join([version, *(b"%s=%d" % (name, count) for name in counts), rest])


def _moved_on_earth(name: str, doubles: bytes, first: int) -> bytes:
    values = list(struct.unpack_from(f"<{len(doubles) // 8}d", doubles))
    if name == _TIE_POINTS:  # each is a column, a row, a height, and the three coordinates there
        values[1::6] = [row - first for row in values[1::6]]
    else:  # 4 x 4, from a column and a row to coordinates
        values[3::4] = [offset + first * per_row for per_row, offset in zip(values[1::4], values[3::4], strict=False)]
    return struct.pack(f"<{len(values)}d", *values)
