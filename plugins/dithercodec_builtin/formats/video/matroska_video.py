"""What PyAV cannot tell a muxer about a video: the shape of its pixels, its siting, and its HDR metadata."""

import io
import re
from fractions import Fraction
from itertools import islice, pairwise
from typing import BinaryIO

from dithercodec_builtin.formats.video.ebml import children, element, file_with, new_track

HEADER_BYTES = 1 << 20
"""The tracks of a file are described within so many."""
_ROOM = 320
"""The bytes by which a track's fields may grow."""
_NAME, _WIDTH, _HEIGHT, _UNIT, _VOID = 0x536E, 0x54B0, 0x54BA, 0x54B2, 0xEC
_VIDEO, _COLOUR, _SITING, _MASTERING, _RED_X, _LIGHT = 0xE0, 0x55B0, 0x55B7, 0x55D0, 0x55D1, 0x55BC
_SITINGS = {"left": (1, 2), "center": (2, 2), "topleft": (1, 1), "top": (2, 1)}
"""Across and down: 1 is on the first luma sample, and 2 is half way to the next."""


def template(codec: bytes, texts: dict[str, str]) -> bytes:
    """A file whose track has the video's HDR metadata and the siting of its chroma, for a stream to be made from."""

    def elements(tag: str, first: int, kind: type[int | float]) -> list[bytes]:
        return [element(name, kind(each)) for name, each in enumerate(texts.get(tag, "").split(), first)]

    siting = [element(name, each) for name, each in enumerate(_SITINGS.get(texts.get("video:siting", ""), ()), _SITING)]
    mastering = element(_MASTERING, *elements("video:mastering", _RED_X, float))
    colour = element(_COLOUR, *siting, *elements("video:light", _LIGHT, int), mastering)
    return file_with(new_track(1, codec), element(_VIDEO, element(0xB0, 16), element(0xBA, 16), colour))


class StatingAspect(io.RawIOBase):
    """A Matroska file in whose header, as it is written, the track's name makes way for the `display`'s sides.

    The muxer is to be given `padded` as the track's title.
    """

    def __init__(self, file: BinaryIO, title: str, display: Fraction) -> None:
        self._file, self._title, self._display = file, title.encode(), display
        self.padded = title + "#" * _ROOM
        self.is_stated = False
        self._name = re.compile(_NAME.to_bytes(2) + b".{1,3}" + re.escape(self.padded.encode()), re.DOTALL)

    def write(self, data: bytes) -> int:  # type: ignore[override]
        found = self._name.search(data) if self.tell() < HEADER_BYTES else None
        self._file.write(data[: found.start()] + self._stated(data[found.start() :]) if found else data)
        return len(data)

    def _stated(self, fields: bytes) -> bytes:
        """The track's fields from its name on, and whatever follows them, at the same length."""
        made = element(_NAME, self._title) * bool(self._title)
        for (name, _, contents), (_, end, _) in pairwise(islice(children(fields), 1, None)):
            if name == _VIDEO:
                own = (element(name, each) for name, _, each in children(contents) if name != _UNIT)
                width, height = self._display.as_integer_ratio()
                made += element(_VIDEO, *own, element(_WIDTH, width), element(_HEIGHT, height), element(_UNIT, 3))
                self.is_stated = True
                return made + element(_VOID, bytes(end - len(made) - len(element(_VOID)))) + fields[end:]
            made += element(name, contents)
        return fields

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._file.seekable()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.tell()
