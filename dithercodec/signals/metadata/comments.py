"""Vorbis comments, the text tags of FLAC."""

import struct
from collections.abc import Iterator

COMMENTS = "flac:4"
Text = tuple[str, bytes]
"""A text tag under its Vorbis name, where it has one."""


def unpack(data: bytes) -> Iterator[Text]:
    """The block's own count is not relied on: it may be too high."""
    offset = 8 + int.from_bytes(data[:4], "little")  # past the vendor's name and the count
    while offset + 4 < len(data):
        size = int.from_bytes(data[offset : offset + 4], "little")
        name, _, value = data[offset + 4 : offset + 4 + size].partition(b"=")
        if name:
            yield name.upper().decode("latin-1"), value
        offset += 4 + size


def pack(texts: list[Text]) -> bytes:
    entries = [name.encode("latin-1") + b"=" + value for name, value in texts]
    return struct.pack("<I11sI", 11, b"dithercodec", len(entries)) + b"".join(
        struct.pack("<I", len(entry)) + entry for entry in entries
    )
