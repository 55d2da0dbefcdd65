"""Vorbis comments, the text tags of FLAC."""

import struct
from collections.abc import Iterable

from dithercodec.signals.signal import Tag

COMMENTS = "flac:4"
_VENDOR = b"dithercodec"


def comments_in(tag: Tag) -> list[tuple[str, bytes]]:
    """The names, in capitals, and the values, if `tag` holds Vorbis comments."""
    data, texts = tag.data if tag.name == COMMENTS else b"", []
    offset = 8 + int.from_bytes(data[:4], "little")  # past the vendor's name, and the count, which may be too high
    while offset + 4 < len(data):
        size = int.from_bytes(data[offset : offset + 4], "little")
        name, _, value = data[offset + 4 : offset + 4 + size].partition(b"=")
        if name:
            texts.append((name.upper().decode("latin-1"), value))
        offset += 4 + size
    return texts


def comments_tag(texts: Iterable[tuple[str, bytes]]) -> Tag:
    """The tag that holds Vorbis comments: names such as TITLE, with values in UTF-8."""
    entries = [_counted(name.encode("latin-1") + b"=" + value) for name, value in texts]
    return Tag(COMMENTS, _counted(_VENDOR) + struct.pack("<I", len(entries)) + b"".join(entries))


def _counted(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text
