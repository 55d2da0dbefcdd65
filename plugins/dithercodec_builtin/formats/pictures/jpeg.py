"""JPEG, which is only read. libjpeg decodes the pixels; the segments are walked here, so that none is overlooked."""

import io
import re
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from dithercodec import Array, Format, InputError, Layout, Limits, Signal, Tag, tagging, warn
from dithercodec_builtin.formats.byte_ranges import read_at
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.pictures import picture_tags, pillow
from dithercodec_builtin.formats.texts import text_in

_END, _COMMENT = 0xD9, 0xFE
_SIGNATURE = b"\xff\xd8\xff"
_MARKER = re.compile(rb"\xff[^\0\1\xd0-\xd8\xff]")
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL, _HUFFMAN = (0xC0, 0xC1), (0xC0, 0xC1, 0xC2)
_APPLICATIONS = range(0xE0, 0xF0)
_UNDERSTOOD = (b"JFIF\0", b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0", b"Adobe", b"MPF\0")
_NAMES = {
    b"Photoshop": "IPTC and Photoshop metadata",
    b"http://ns.adobe.com/xmp/extension": "extended XMP",
    b"_JPSJPS_": "the mark of a stereo pair",
    b"JFXX": "the thumbnail",
    b"JP": "JUMBF boxes (content credentials, JPEG XT)",
}
_BEST_JPEG = 1024
"""Pixels to a byte: under Huffman coding, every 8 x 8 block takes a bit at least."""


class _Picture(NamedTuple):
    """The segments of one picture, as markers and payloads, and the place after its last."""

    segments: list[tuple[int, bytes]]
    end: int
    has_end_marker: bool

    @property
    def frame(self) -> tuple[int, bytes]:
        return next((segment for segment in self.segments if segment[0] in _FRAMES), (0, b""))

    @property
    def size(self) -> tuple[int, int]:
        header = self.frame[1]
        return int.from_bytes(header[3:5]), int.from_bytes(header[1:3])


@dataclass(frozen=True)
class Jpeg(Format):
    """Only read: 8-bit grey or colour. What came from a JPEG is decoded to PNG."""

    media = ("image",)
    suffixes = (".jpg", ".jpeg")

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return file.read(len(_SIGNATURE)) == _SIGNATURE

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from PIL.JpegImagePlugin import JpegImageFile

        content = read_at(file, 0, -1)
        main = _walk(content, 0)
        _refuse_unsupported(main, limits)
        _account_for_the_rest(content, main)
        with decoding_as("JPEG"):
            image = JpegImageFile(io.BytesIO(content))
            samples = _pixels(content, main, limits)
            if _filled_in(content, main, samples, limits):
                raise InputError("truncated or damaged: its data ends before its last row")
        return pillow.picture(samples, _tags(main, image.info))

    def objection(self, signal: Signal) -> str | None:
        return "would change the samples again"


def _walk(content: bytes, offset: int) -> _Picture:
    segments = []
    while (found := _MARKER.search(content, offset)) and (marker := found[0][1]) != _END:
        offset = found.end() + max(2, int.from_bytes(content[found.end() : found.end() + 2]))
        segments.append((marker, content[found.end() + 2 : offset]))
    return _Picture(segments, found.end() if found else len(content), bool(found))


def _refuse_unsupported(picture: _Picture, limits: Limits) -> None:
    (kind, header), (width, height) = picture.frame, picture.size
    if len(header) < 6:
        raise InputError("truncated or damaged: its frame header is missing")
    if header[0] != 8:
        raise InputError(f"a {header[0]}-bit JPEG is not supported. Convert it to 16-bit PNG first")
    if header[5] not in (1, 3):
        name = "CMYK" if header[5] == 4 else f"{header[5]}-channel"
        raise InputError(f"a {name} picture is not supported. Convert it to RGB first")
    if not height:
        raise InputError("a JPEG that states its height only after its pixels (DNL) is not supported")
    Layout("image", (height, width, header[5]), 8).check(limits)
    if kind in _HUFFMAN and width * height > _BEST_JPEG * picture.end:
        raise InputError(f"truncated or damaged: it is too short for {width:,} x {height:,} pixels")


def _account_for_the_rest(content: bytes, main: _Picture) -> None:
    """More pictures may follow the first, or the video of a motion photo."""
    others, end = [], main.end
    while (start := content.find(_SIGNATURE, end)) >= 0 and not content[end:start].strip(b"\0\xff"):
        others.append(_walk(content, start))
        end = others[-1].end
    rivals = [other for other in others if np.prod(other.size) >= np.prod(main.size) and not _is_gain_map(other)]
    if rivals:
        raise InputError(
            f"a multi-picture JPEG ({1 + len(rivals)} frames) is not supported. Save its frames as separate files"
        )
    if others:
        warn("the previews or gain maps inside the JPEG are left out")
    if content[end:].strip(b"\0\xff"):
        warn(f"{len(content) - end:,} bytes after the picture, such as the video of a motion photo, are left out")


def _is_gain_map(picture: _Picture) -> bool:
    return any(re.search(rb"hdr-gain-map|HDRGainMap|iso:ts:21496", data) for _, data in picture.segments)


def _pixels(content: bytes, picture: _Picture, limits: Limits) -> Array:
    """imagecodecs is quicker, since it makes no copy. But only Pillow notices when a file stops short."""
    from imagecodecs import jpeg8_decode
    from PIL.JpegImagePlugin import JpegImageFile

    if picture.has_end_marker and picture.frame[0] in _HUFFMAN:
        return np.atleast_3d(jpeg8_decode(content))
    return pillow.pixels(JpegImageFile(io.BytesIO(content)), limits)


def _filled_in(content: bytes, picture: _Picture, samples: Array, limits: Limits) -> bool:
    """Where the data stops early, libjpeg goes on in mid-grey. Only then would more data change the picture."""
    if picture.frame[0] not in _SEQUENTIAL or (samples[-1, -1] != 128).any():
        return False
    longer = content[: picture.end - 2].rstrip(b"\xff") + bytes(range(255)) + b"\xff\xd9"
    return not np.array_equal(samples, _pixels(longer, _walk(longer, 0), limits))


def _tags(picture: _Picture, info: dict[Any, Any]) -> list[Tag]:
    applications = [(marker, data) for marker, data in picture.segments if marker in _APPLICATIONS]
    lost = [_name(marker, data) for marker, data in applications if not data.startswith(_UNDERSTOOD)]
    if any(data.startswith(b"ICC_PROFILE\0") for _, data in applications) and not info.get("icc_profile"):
        lost.append("a damaged colour profile")
    tagging.warn_left_out(lost, "the output")
    # Pillow's own figure is 72 where the file states none.
    density, per_inch = info.get("jfif_density"), {1: 1, 2: 2.54}.get(info.get("jfif_unit", 0))
    dpi = (
        [per_inch * value for value in density] if per_inch and density else tagging.exif_dpi(info.get("exif", b"")[6:])
    )
    comments = [text_in(data) for marker, data in picture.segments if marker == _COMMENT]
    tags = picture_tags.to_tags({**info, "dpi": dpi, "aspect": density})
    return tags + [picture_tags.text_tag("Comment", comment) for comment in comments if comment]


def _name(marker: int, data: bytes) -> str:
    known = (name for start, name in _NAMES.items() if data.startswith(start))
    return next(known, f"the segment APP{marker - _APPLICATIONS.start}")
