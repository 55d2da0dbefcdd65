"""The little of Matroska's own syntax that PyAV leaves to us."""

import struct
from collections.abc import Iterator

SEGMENT, SEEK_HEAD, TRACKS, TRACK, CLUSTER = 0x18538067, 0x114D9B74, 0x1654AE6B, 0xAE, 0x1F43B675
CODEC_DELAY = 0x56AA
_SEEK, _SEEK_ID, _SEEK_POSITION, _CUES = 0x4DBB, 0x53AB, 0x53AC, 0x1C53BB6B


def element(name: int, *contents: bytes | int | float) -> bytes:
    body = b"".join(
        each if isinstance(each, bytes) else struct.pack(">Q" if isinstance(each, int) else ">d", each)
        for each in contents
    )
    return name.to_bytes(-(-name.bit_length() // 8)) + b"\1" + len(body).to_bytes(7) + body


def children(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The name of each element, where it begins, and as much as there is of its contents."""
    place = 0
    while place + 1 < len(data):
        size_at = place + 9 - data[place].bit_length()
        width = 9 - int.from_bytes(data[size_at : size_at + 1]).bit_length()
        start, size = size_at + width, int.from_bytes(data[size_at : size_at + width]) % (1 << 7 * width)
        yield int.from_bytes(data[place:size_at]), place, data[start : start + size]
        place = start + size


def inside(data: bytes, *path: int) -> bytes:
    """The contents of the first element along that path, or nothing."""
    for wanted in path:
        data = next((contents for name, _, contents in children(data) if name == wanted), b"")
    return data


def file_with(*track: bytes) -> bytes:
    """A file of one track with these fields, and of no packets."""
    head = element(0x1A45DFA3, element(0x4282, b"matroska"))
    info = element(0x1549A966, element(0x2AD7B1, 10**6))
    return head + element(SEGMENT, info, element(TRACKS, element(TRACK, *track)), element(CLUSTER, element(0xE7, 0)))


def new_track(kind: int, codec: bytes) -> bytes:
    """The fields that every track needs."""
    return element(0xD7, 1) + element(0x83, kind) + element(0x86, codec)


def says_more_later(start: bytes) -> bool:
    """Whether a file that begins so has tags, chapters or attachments after its first frames."""
    segment = inside(start, SEGMENT)
    frames = next((place for name, place, _ in children(segment) if name == CLUSTER), len(segment))
    seeks = (contents for name, _, contents in children(inside(segment, SEEK_HEAD)) if name == _SEEK)
    return any(
        int.from_bytes(inside(seek, _SEEK_ID)) != _CUES and int.from_bytes(inside(seek, _SEEK_POSITION)) > frames
        for seek in seeks
    )
