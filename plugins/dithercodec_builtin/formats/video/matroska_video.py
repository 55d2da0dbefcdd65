"""What PyAV cannot tell a muxer about a video: the shape of its pixels, and its HDR metadata."""

import io
import re
from fractions import Fraction
from typing import BinaryIO

from dithercodec_builtin.formats.video.ebml import element, file_with, new_track

HEADER_BYTES = 1 << 20
"""The tracks of a file are described within so many."""
_SIDES = 14
"""The bytes that the display's width and height take."""
_NAME = b"\x53\x6e"
_VIDEO, _COLOUR, _MASTERING, _RED_X, _LIGHT = 0xE0, 0x55B0, 0x55D0, 0x55D1, 0x55BC


def hdr_template(texts: dict[str, str]) -> bytes:
    """A file with an FFV1 track that has the video's HDR metadata, for a stream to be made from; or nothing."""
    mastering = (
        element(name, float(each)) for name, each in enumerate(texts.get("video:mastering", "").split(), _RED_X)
    )
    light = (element(name, int(each)) for name, each in enumerate(texts.get("video:light", "").split(), _LIGHT))
    if not texts.keys() & {"video:mastering", "video:light"}:
        return b""
    colour = element(_COLOUR, *light, element(_MASTERING, *mastering))
    return file_with(new_track(1, b"V_FFV1"), element(_VIDEO, element(0xB0, 16), element(0xBA, 16), colour))


class StatingAspect(io.RawIOBase):
    """A Matroska file in whose header, as it is written, the track's name makes way for the `display`'s sides.

    The muxer is to be given `padded` as the track's title.
    """

    def __init__(self, file: BinaryIO, title: str, display: Fraction) -> None:
        self._file, self._title, self._display = file, title.encode(), display
        self.padded = title + "#" * (_SIDES if title else _SIDES - len(_NAME) - 1)
        self.is_stated = False
        up_to_the_unit = rb"(.{0,300}?\xe0)([\x80-\xf0])(\xb0[\x81-\x84].{0,99}?)\x54\xb2\x81\x04"
        self._place = re.compile(_NAME + b"(.{1,3})" + re.escape(self.padded.encode()) + up_to_the_unit, re.DOTALL)

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._file.write(self._place.sub(self._stated, data, 1) if self.tell() < HEADER_BYTES else data)
        return len(data)

    def _stated(self, found: re.Match[bytes]) -> bytes:
        length, before, size, fields = found.groups()
        name = (_NAME + (int.from_bytes(length) - _SIDES).to_bytes(len(length)) + self._title) * bool(self._title)
        width, height = (side.to_bytes(4) for side in self._display.as_integer_ratio())
        self.is_stated = True
        sides = b"\x54\xb0\x84" + width + b"\x54\xba\x84" + height
        return name + before + bytes([size[0] + len(sides)]) + fields + sides + b"\x54\xb2\x81\x03"

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._file.seekable()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()
