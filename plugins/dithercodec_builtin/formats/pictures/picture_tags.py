"""The metadata of other picture formats to and from PNG chunks, the form in which it is kept."""

import struct
from collections.abc import Collection, Sequence
from typing import Any

from dithercodec import Layout, Tag, tagging, warn
from dithercodec_builtin.formats.texts import from_windows

PROFILE, EXIF = "png:iCCP", "png:eXIf"
_INCHES_PER_METRE = 1 / 0.0254
_EXIF_MARK = b"Exif\0\0"
_PLAIN_TEXT = bytes(5)
"""Between the keyword and the text of an iTXt chunk that is neither compressed nor translated."""
_SPACES = {b"GRAY": "grey", b"RGB ": "RGB", b"CMYK": "CMYK", b"Lab ": "Lab", b"XYZ ": "XYZ", b"YCbr": "YCbCr"}
"""The colour spaces of ICC profiles, by bytes 16 to 19."""


def to_tags(info: dict[str, Any]) -> list[Tag]:
    """Tags from Pillow's names: icc_profile, dpi, exif and xmp; and aspect, a resolution without a unit."""
    tags = []
    if profile := info.get("icc_profile"):
        tags.append(tagging.profile_tag(profile))
    if (dpi := info.get("dpi")) and _plausible(dpi):
        tags.append(Tag("png:pHYs", struct.pack(">IIB", *(round(value * _INCHES_PER_METRE) for value in dpi), 1)))
    elif (aspect := info.get("aspect")) and min(aspect) > 0 and aspect[0] != aspect[1]:
        tags.append(Tag("png:pHYs", struct.pack(">IIB", *(round(1e6 * value / max(aspect)) for value in aspect), 0)))
    if exif := info.get("exif"):
        tags.append(Tag(EXIF, exif.removeprefix(_EXIF_MARK)))
    if packet := info.get("xmp"):
        tags.append(tagging.xmp_tag(packet.encode() if isinstance(packet, str) else bytes(packet)))
    return tags


def text_tag(keyword: str, text: str) -> Tag:
    return Tag("png:iTXt", keyword.encode() + _PLAIN_TEXT + text.replace("\0", "").encode(errors="replace"))


def from_tags(metadata: tuple[Tag, ...], stored: Layout, format: str, supported: Collection[str]) -> dict[str, Any]:
    """What `format` supports, under the names of `to_tags`, and texts by keyword. The rest is named in a warning."""
    info, lost = {}, []
    for tag in without_false_profile(metadata, stored, format):
        key, value = _translated(tag)
        if key in supported and key not in info and value:
            info[key] = value
        else:
            lost.append("XMP" if key == "xmp" else tag.name)
    tagging.warn_left_out(lost, format)
    return info


def without_false_profile(metadata: tuple[Tag, ...], layout: Layout, format: str) -> tuple[Tag, ...]:
    """The tags, less a profile for another colour space than that in which `format` stores the picture."""
    profile = tagging.profile_in(Tag(PROFILE, dict(metadata).get(PROFILE, b"")))
    stored = "grey" if layout.dithered_channels == 1 else "RGB"
    described = _SPACES.get(profile[16:20], stored)
    if described == stored:
        return metadata
    warn(f"not carried into {format}: the colour profile, which is for {described}, where the pixels are {stored}")
    return tuple(tag for tag in metadata if tag.name != PROFILE)


def _plausible(dpi: Sequence[float]) -> bool:
    return all(1 < value < 1e7 for value in dpi)


def _translated(tag: Tag) -> tuple[str, Any]:
    if tag.name == PROFILE:
        return "icc_profile", tagging.profile_in(tag)
    if tag.name == "png:pHYs" and len(tag.data) == 9:
        across, down, in_metres = struct.unpack(">IIB", tag.data)
        dpi = across / _INCHES_PER_METRE, down / _INCHES_PER_METRE
        return ("dpi", _plausible(dpi) and dpi) if in_metres else ("aspect", across * down and (across, down))
    if packet := tagging.xmp_in(tag):
        return "xmp", packet
    if tag.name in ("png:tEXt", "png:iTXt"):
        keyword, _, text = tag.data.partition(_PLAIN_TEXT if tag.name == "png:iTXt" else b"\0")
        return f"text {keyword.decode('latin-1')}", from_windows(text).encode() if tag.name == "png:tEXt" else text
    return ("exif", _EXIF_MARK + tag.data) if tag.name == EXIF else ("", None)
