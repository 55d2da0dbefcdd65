"""The boxes that MP4, QuickTime, AVIF and HEIC files are made of."""

import re
from typing import BinaryIO

from dithercodec_builtin.formats.byte_ranges import read_at, size_of

_MOST_BOXES, _LONGEST_HEADER = 1000, 64 << 20


def header_box(file: BinaryIO, name: bytes) -> bytes:
    """The first at the top level with that name, or nothing. A size of 1 says that a longer one follows the name."""
    place, end = 0, size_of(file)
    for _ in range(_MOST_BOXES):
        if place + 16 > end:
            break
        head = read_at(file, place, 16)
        size = int.from_bytes(head[8:] if head[:4] == b"\0\0\0\1" else head[:4]) or end
        if head[4:8] == name:
            return read_at(file, place, min(size, _LONGEST_HEADER))
        place += max(size, 8)
    return b""


def is_only_sound(file: BinaryIO) -> bool:
    """Whether it is a movie that has a track of sound, and none of pictures."""
    if read_at(file, 4, 4) != b"ftyp":
        return False
    kinds = set(re.findall(rb"(?s)hdlr.{8}(soun|vide)", header_box(file, b"moov")))
    return kinds == {b"soun"} or read_at(file, 8, 4) in (b"M4A ", b"M4B ", b"M4P ")
