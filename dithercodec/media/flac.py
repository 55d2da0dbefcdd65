"""FLAC: libsndfile for the samples, and the metadata blocks by hand, because it drops them."""

import shutil
from collections.abc import Iterator
from typing import BinaryIO

from dithercodec.errors import InputError
from dithercodec.files import read_at, size_of
from dithercodec.limits import Limits
from dithercodec.media import sndfile, sound_tags
from dithercodec.media.iff import MOST_CHUNKS
from dithercodec.notices import warn
from dithercodec.signal import Signal

_STREAMINFO, _PADDING, _SEEKTABLE = 0, 1, 3
_LAST = 0x80


def read(file: BinaryIO, limits: Limits) -> Signal:
    blocks = list(_blocks(file))
    kind, offset, size = blocks[0]
    if (kind, size) != (_STREAMINFO, 34):
        raise InputError("its STREAMINFO block is damaged")
    fields = int.from_bytes(read_at(file, offset + 10, 8))
    depth, frames = (fields >> 36 & 31) + 1, fields & (1 << 36) - 1
    if depth not in (8, 16, 24):
        raise InputError(f"{depth}-bit FLAC is not supported, only 8, 16 and 24. Convert it to WAV with `flac -d`")
    wanted = [block for block in blocks if block[0] not in (_STREAMINFO, _PADDING, _SEEKTABLE)]
    limits.check("metadata_bytes", sum(size for _, _, size in wanted))
    tags = sound_tags.from_flac(
        [(kind, read_at(file, offset, size)) for kind, offset, size in wanted], (fields >> 41 & 7) + 1
    )
    return sndfile.read(file, frames or None, tags, "flac", limits)  # 0 means that it was written to a pipe


def write(file: BinaryIO, signal: Signal) -> None:
    with sndfile.encoded(signal, "FLAC") as plain:
        old = list(_blocks(plain))
        blocks = [
            (_STREAMINFO, read_at(plain, *old[0][1:])),
            *sound_tags.for_flac(signal.metadata, signal.layout.channels),
        ]
        file.write(b"fLaC")
        for place, (kind, data) in enumerate(blocks, 1):
            file.write(bytes([kind | _LAST * (place == len(blocks))]) + len(data).to_bytes(3) + data)
        plain.seek(sum(old[-1][1:]))
        shutil.copyfileobj(plain, file)


def _blocks(file: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """The kind, the offset and the size of each metadata block."""
    head, offset = read_at(file, 0, 10), 0
    if head.startswith(b"ID3"):  # a tag that some programs put first; its size has seven bits to a byte
        offset = 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        warn("the ID3 tag in front of the FLAC stream is left out")
    if read_at(file, offset, 4) != b"fLaC":
        raise InputError("not a file that dithercodec reads: it looks like MP3")
    offset += 4
    for _ in range(MOST_CHUNKS):
        head = read_at(file, offset, 4)
        size = int.from_bytes(head[1:])
        if offset + 4 + size > size_of(file):
            raise InputError("truncated: it ends in its metadata, and the sound is missing")
        yield head[0] & ~_LAST, offset + 4, size
        if head[0] & _LAST:
            return
        offset += 4 + size
    raise InputError(f"more than {MOST_CHUNKS:,} metadata blocks")
