"""FLAC: libsndfile for the samples, and the metadata blocks by hand, because it drops them."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import BinaryIO

from dithercodec import Error, Format, InputError, Layout, Limits, Signal, warn
from dithercodec_builtin.formats.iff import MOST_CHUNKS
from dithercodec_builtin.formats.seeking import read_at, size_of
from dithercodec_builtin.formats.sound import sound_tags
from dithercodec_builtin.formats.sound.flac_frames import Form, count_frames

_SIGNATURE = b"fLaC"
_ID3_HEADER, _ID3_HAS_FOOTER = 10, 0x10
_STREAMINFO, _PADDING, _SEEKTABLE = 0, 1, 3
_LAST = 0x80


@dataclass(frozen=True)
class Flac(Format):
    """Compressed without loss. It is written at 8, 16 or 24 bits, with up to 8 channels."""

    media = ("audio",)
    suffixes = (".flac",)
    carries_metadata = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return read_at(file, _id3_size(file), len(_SIGNATURE)) == _SIGNATURE

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.sound import sndfile

        if _id3_size(file):
            warn("the ID3 tag in front of the FLAC stream is left out")
        blocks = list(_blocks(file))
        kind, offset, size = blocks[0]
        if (kind, size) != (_STREAMINFO, 34):
            raise InputError("damaged: it does not begin with a STREAMINFO block")
        fields = int.from_bytes(read_at(file, offset + 10, 8))
        form = Form(rate=fields >> 44, channels=(fields >> 41 & 7) + 1, depth=(fields >> 36 & 31) + 1)
        wanted = [block for block in blocks if block[0] not in (_STREAMINFO, _PADDING, _SEEKTABLE)]
        limits.check("metadata_bytes", sum(size for _, _, size in wanted))
        tags = sound_tags.from_flac(
            [(kind, read_at(file, offset, size)) for kind, offset, size in wanted], form.channels
        )
        frames = count_frames(file, sum(blocks[-1][1:]), form, stated=fields & (1 << 36) - 1)
        if form.depth in (8, 16, 24):
            return sndfile.read(file, frames, tags, limits)
        # As `flac -d` does, other depths fill whole bytes from the top.
        layout = Layout("audio", (frames, form.channels), form.depth + -form.depth % 8, False, form.rate)
        layout.check(limits)
        try:
            from dithercodec_builtin.formats.sound import pyav
        except ImportError as cause:
            raise Error(
                f"{form.depth}-bit FLAC needs PyAV, which is not installed. Install the extra 'dithercodec[video]': "
                "in a checkout, pip install '.[video]'"
            ) from cause
        return Signal.of(layout, lambda: sndfile.up_to_length(pyav.flac_blocks(file, layout), layout), tags)

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        too_much = layout.depth > 24 or layout.channels > 8 or layout.rate > 655_350 or not layout.length
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.sound import sndfile

        with sndfile.encoded(signal, "FLAC") as plain:
            old = list(_blocks(plain))
            blocks = [
                (_STREAMINFO, read_at(plain, *old[0][1:])),
                *sound_tags.for_flac(signal.metadata, signal.layout.channels),
            ]
            file.write(_SIGNATURE)
            for place, (kind, data) in enumerate(blocks, 1):
                file.write(bytes([kind | _LAST * (place == len(blocks))]) + len(data).to_bytes(3) + data)
            plain.seek(sum(old[-1][1:]))
            shutil.copyfileobj(plain, file)


def _id3_size(file: BinaryIO) -> int:
    """Of the tag that some programs put in front of the stream; 0 if there is none."""
    head = read_at(file, 0, _ID3_HEADER)
    if len(head) < _ID3_HEADER or not head.startswith(b"ID3"):
        return 0
    frames = reduce(lambda size, byte: (size << 7) | (byte & 0x7F), head[6:], 0)
    footer = _ID3_HEADER if head[5] & _ID3_HAS_FOOTER else 0
    return _ID3_HEADER + frames + footer


def _blocks(file: BinaryIO) -> Iterator[tuple[int, int, int]]:
    """The kind, the offset and the size of each metadata block."""
    offset = _id3_size(file) + len(_SIGNATURE)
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
