"""The metadata of other picture formats to and from PNG chunks, the form in which it is kept."""

import struct
import zlib
from collections.abc import Collection
from typing import Any

import numpy as np

from dithercodec.media.left_out import warn_left_out
from dithercodec.signal import Array, Tag

_INCHES_PER_METRE = 1 / 0.0254
_LARGEST_PROFILE = 64 << 20
_XMP = b"XML:com.adobe.xmp\0\0\0\0\0"
_EXIF = b"Exif\0\0"
ORIENTATION = 0x0112


def to_tags(info: dict[str, Any]) -> list[Tag]:
    """Tags from Pillow's names: icc_profile, dpi, exif, xmp and comment."""
    tags = []
    if profile := info.get("icc_profile"):
        tags.append(Tag("png:iCCP", b"ICC profile\0\0" + zlib.compress(profile)))
    if (dpi := info.get("dpi")) and _plausible(dpi):
        tags.append(Tag("png:pHYs", struct.pack(">IIB", *(round(value * _INCHES_PER_METRE) for value in dpi), 1)))
    if exif := info.get("exif"):
        tags.append(Tag("png:eXIf", _upright_exif(exif.removeprefix(_EXIF))))
    if xmp := info.get("xmp"):
        tags.append(Tag("png:iTXt", _XMP + bytes(xmp)))
    if comment := info.get("comment"):
        tags.append(text_tag("Comment", comment.decode(errors="replace")))
    return tags


def text_tag(keyword: str, text: str) -> Tag:
    return Tag("png:iTXt", keyword.encode() + b"\0\0\0\0\0" + text.replace("\0", "").encode(errors="replace"))


def from_tags(metadata: tuple[Tag, ...], format: str, supported: Collection[str]) -> dict[str, Any]:
    """What `format` supports, under Pillow's names. The rest is named in a warning."""
    info, lost = {}, []
    for tag in metadata:
        key, value = _translated(tag)
        if key in supported and value:
            info[key] = value
        else:
            lost.append(tag.name)
    warn_left_out(lost, format)
    return info


def upright(samples: Array, orientation: object, info: dict[str, Any]) -> Array:
    """The picture as an EXIF orientation says to show it. A quarter turn swaps the resolution in `info`."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
        if info.get("dpi"):
            info["dpi"] = info["dpi"][::-1]
    down = -1 if orientation in (3, 4, 7, 8) else 1
    across = -1 if orientation in (2, 3, 6, 7) else 1
    return np.ascontiguousarray(samples[::down, ::across])


def exif_orientation(exif: bytes) -> int:
    place = _orientation_place(exif := exif.removeprefix(_EXIF))
    return max(exif[place : place + 2]) if place else 1


def _plausible(dpi: tuple[float, ...]) -> bool:
    return all(1 < value < 1e7 for value in dpi)


def _upright_exif(exif: bytes) -> bytes:
    """Patched in place, because rewriting EXIF breaks the offsets inside makers' notes."""
    place = _orientation_place(exif)
    return exif[:place] + (b"\1\0" if exif.startswith(b"II") else b"\0\1") + exif[place + 2 :] if place else exif


def _orientation_place(exif: bytes) -> int | None:
    order = "<" if exif.startswith(b"II") else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, directory)
        for entry in range(directory + 2, directory + 2 + 12 * count, 12):
            if struct.unpack_from(order + "HH8x", exif, entry) == (ORIENTATION, 3):
                return entry + 8
    except struct.error:
        pass
    return None


def _translated(tag: Tag) -> tuple[str, Any]:
    if tag.name == "png:iCCP":
        inflater = zlib.decompressobj()
        try:
            profile = inflater.decompress(tag.data.partition(b"\0")[2][1:], _LARGEST_PROFILE)
        except zlib.error:
            return "", None
        return "icc_profile", inflater.eof and profile
    if tag.name == "png:pHYs" and tag.data[8:] == b"\1":
        dpi = tuple(value / _INCHES_PER_METRE for value in struct.unpack(">IIx", tag.data))
        return "dpi", _plausible(dpi) and dpi
    if tag.name == "png:iTXt" and tag.data.startswith(_XMP):
        return "xmp", tag.data.removeprefix(_XMP)
    return ("exif", _EXIF + tag.data) if tag.name == "png:eXIf" else ("", None)
