"""The chunks that WAV, AIFF and WebP files are made of."""

import re
import struct
from collections.abc import Callable, Iterable
from typing import BinaryIO, Literal, NamedTuple

from dithercodec import InputError, Limits, Tag, warn
from dithercodec_builtin.formats.byte_ranges import read_at, size_of

Order = Literal["<", ">"]
MOST_CHUNKS = 10_000
PEAKS = "peak levels"
"""An empty tag, which only asks for a PEAK chunk: that is computed for each file that is written."""
_ID = re.compile(rb"[ -~]{4}")


class Chunk(NamedTuple):
    id: str
    offset: int
    size: int


def walk(file: BinaryIO, order: Order, true_size: Callable[[Chunk], int] = lambda chunk: chunk.size) -> list[Chunk]:
    """Every chunk of the file. `true_size` corrects the sizes that a header could not state."""
    end, offset = size_of(file), 12
    declared_end = 8 + struct.unpack(order + "I", read_at(file, 4, 4))[0]
    chunks: list[Chunk] = []
    while (chunk := chunk_at(file, order, offset)) is not None:
        chunk = chunk._replace(size=true_size(chunk))
        if (missing := chunk.offset + chunk.size - end) > 0:
            if offset >= declared_end:  # not a chunk, but something appended, such as an ID3v1 tag
                break
            raise InputError(f"truncated: its {chunk.id!r} chunk lacks {missing:,} of {chunk.size:,} bytes")
        chunks.append(chunk)
        if len(chunks) > MOST_CHUNKS:
            raise InputError(f"more than {MOST_CHUNKS:,} chunks")
        offset = chunk.offset + chunk.size
        if chunk.size % 2 and not _padding_omitted(file, order, offset):
            offset += 1
    if end - offset >= 8:
        warn(f"{end - offset:,} bytes after the last chunk are left out")
    elif end + 8 < declared_end < 0x7F000000:  # from there on, it is a pipe's placeholder
        warn(f"the header counts {declared_end - end:,} bytes more than the file has, so metadata may be missing")
    return chunks


def chunk_at(file: BinaryIO, order: Order, offset: int) -> Chunk | None:
    head = read_at(file, offset, 8)
    if len(head) < 8 or not _ID.match(head):
        return None
    return Chunk(head[:4].decode(), offset + 8, struct.unpack(order + "I", head[4:])[0])


def only(chunks: list[Chunk], name: str) -> Chunk:
    """The one chunk called `name`."""
    found = [chunk for chunk in chunks if chunk.id == name]
    if len(found) != 1:
        raise InputError(
            f"it has {len(found)} {name!r} chunks" if found else f"truncated or damaged: its {name!r} chunk is missing"
        )
    return found[0]


def tags(file: BinaryIO, chunks: Iterable[Chunk], family: str, limits: Limits) -> list[Tag]:
    wanted = list(chunks)
    limits.check("metadata_bytes", sum(chunk.size for chunk in wanted))
    return [
        Tag(PEAKS, b"") if chunk.id == "PEAK" else Tag(f"{family}:{chunk.id}", read_at(file, chunk.offset, chunk.size))
        for chunk in wanted
    ]


def pack(name: str, data: bytes, order: Order) -> bytes:
    return heading(name, len(data), order) + data + padding(len(data))


def heading(name: str, size: int, order: Order) -> bytes:
    return name.encode() + struct.pack(order + "I", size)


def padding(size: int) -> bytes:
    """What follows a chunk of `size` bytes, so that the next begins at an even offset."""
    return bytes(size % 2)


def _padding_omitted(file: BinaryIO, order: Order, offset: int) -> bool:
    """Some programs start the next chunk straight after one of odd size."""
    chunk = chunk_at(file, order, offset)
    return chunk is not None and chunk.offset + chunk.size <= size_of(file)
