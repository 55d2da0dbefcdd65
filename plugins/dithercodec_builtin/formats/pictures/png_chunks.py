"""The chunks of a PNG file, and which of them are metadata."""

import io
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple
from zlib import crc32

from dithercodec import InputError

SIGNATURE = b"\x89PNG\r\n\x1a\n"
RECIPE_CHUNK = "diTh"
"""The case of its letters says that the chunk is ancillary, private, and safe for an editor to copy."""

# Their last letter marks these as unsafe to copy after an edit, but they hold for quantized samples too.
_STILL_TRUE = {"gAMA", "cHRM", "sRGB", "iCCP", "cICP", "mDCV", "cLLI", "tIME", "sPLT", "sCAL", "pCAL", "sTER"}


class Chunk(NamedTuple):
    id: str
    data: memoryview
    whole: memoryview
    intact: bool


def walk(content: bytes | bytearray) -> Iterator[Chunk]:
    """Each chunk up to IEND. `intact` says whether its checksum matches."""
    view, offset, name = memoryview(content), len(SIGNATURE), ""
    while name != "IEND":
        if offset + 12 > len(view):
            raise InputError("truncated: its IEND chunk is missing")
        size, raw_name = struct.unpack_from(">I4s", view, offset)
        if not raw_name.isalpha():
            raise InputError(f"damaged: no chunk begins at byte {offset:,}")
        name, end = raw_name.decode(), offset + 12 + size
        if end > len(view):
            raise InputError(f"truncated: its {name} chunk lacks {end - len(view):,} of {size + 12:,} bytes")
        intact = crc32(view[offset + 4 : end - 4]) == int.from_bytes(view[end - 4 : end])
        yield Chunk(name, view[offset + 8 : end - 4], view[offset:end], intact)
        offset = end


def names_in(file: BinaryIO) -> Iterator[bytes]:
    """The names of a PNG's chunks, as far as their headers are there."""
    file.seek(len(SIGNATURE))
    while len(head := file.read(8)) == 8 and head[4:].isalpha():
        yield head[4:]
        file.seek(int.from_bytes(head[:4]) + 4, io.SEEK_CUR)


def is_animated(file: BinaryIO) -> bool:
    return next((name for name in names_in(file) if name in (b"acTL", b"IDAT")), None) == b"acTL"


def write_chunk(file: BinaryIO, name: str, data: bytes | memoryview) -> None:
    file.write(struct.pack(">I4s", len(data), name.encode()))
    file.write(data)
    file.write(struct.pack(">I", crc32(data, crc32(name.encode()))))


def survives(name: str) -> bool:
    """Whether a chunk may be copied into a file with other samples."""
    return name in _STILL_TRUE or bool(re.fullmatch("[a-z][A-Za-z]{2}[a-z]", name))
