"""FLAC: libsndfile for the samples, and the metadata blocks by hand, because it drops them."""

import math
import shutil
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

from dithercodec import Error, Format, InputError, Layout, Limits, Signal, warn
from dithercodec_builtin.formats.byte_ranges import read_at, size_of
from dithercodec_builtin.formats.iff import MOST_CHUNKS
from dithercodec_builtin.formats.libraries import not_installed
from dithercodec_builtin.formats.sound import id3_frames, sound_tags
from dithercodec_builtin.formats.sound.flac_frames import Form, count_frames

_SIGNATURE = b"fLaC"
_STREAMINFO, _PADDING, _SEEKTABLE = 0, 1, 3
_LAST = 0x80


class _Block(NamedTuple):
    """A block of FLAC metadata."""

    kind: int
    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size


@dataclass(frozen=True)
class Flac(Format):
    """Compressed without loss. It is written at 8, 16 or 24 bits, with up to 8 channels."""

    media = ("audio",)
    suffixes = (".flac",)
    carries_metadata = True
    writes_forward = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return read_at(file, id3_frames.size_in_front(file), len(_SIGNATURE)) == _SIGNATURE

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.sound import sndfile

        if id3_frames.size_in_front(file):
            warn("the ID3 tag in front of the FLAC stream is left out")
        blocks = list(_blocks(file))
        form, stated = _stream_info(file, blocks[0])
        wanted = [block for block in blocks if block.kind not in (_STREAMINFO, _PADDING, _SEEKTABLE)]
        limits.check("metadata_bytes", sum(block.size for block in wanted))
        contents = [(kind, read_at(file, offset, size)) for kind, offset, size in wanted]
        tags = sound_tags.from_flac(contents, form.channels)
        frames = count_frames(file, blocks[-1].end, form, stated)
        if form.depth in (8, 16, 24):
            return sndfile.read(file, frames, tags, limits)
        # As `flac -d` does, other depths fill whole bytes from the top.
        layout = Layout("audio", (frames, form.channels), 8 * math.ceil(form.depth / 8), False, form.rate)
        layout.check(limits)
        try:
            from dithercodec_builtin.formats.sound import pyav
        except ImportError as cause:
            raise Error(not_installed(f"{form.depth}-bit FLAC needs PyAV", "video")) from cause
        return Signal.of(layout, lambda: sndfile.up_to_length(pyav.flac_blocks(file, layout), layout), tags)

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        too_much = layout.depth > 24 or layout.channels > 8 or layout.rate > 655_350 or not layout.length
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        from dithercodec_builtin.formats.sound import sndfile

        copied = 0
        with closing(sndfile.encoding_flac(signal)) as stages:
            for plain in stages:
                old = list(_blocks(plain))
                stream_info = _with_length(read_at(plain, old[0].offset, old[0].size), signal.layout.length)
                if not copied:
                    file.write(_head(stream_info, signal))
                plain.seek(copied or old[-1].end)
                shutil.copyfileobj(plain, file)
                copied = plain.tell()
        if file.seekable():  # the MD5 sum and the sizes of frames are known only now. A pipe goes without them
            file.seek(len(_SIGNATURE) + 4)
            file.write(stream_info)


def _head(stream_info: bytes, signal: Signal) -> bytes:
    """All that comes before the first frame."""
    blocks = [(_STREAMINFO, stream_info), *sound_tags.for_flac(signal.metadata, signal.layout.channels)]
    flags = [0] * (len(blocks) - 1) + [_LAST]
    return _SIGNATURE + b"".join(
        bytes([kind | flag]) + len(data).to_bytes(3) + data for (kind, data), flag in zip(blocks, flags, strict=True)
    )


def _with_length(stream_info: bytes, frames: int) -> bytes:
    fields = int.from_bytes(stream_info[10:18]) >> 36 << 36 | frames
    return stream_info[:10] + fields.to_bytes(8) + stream_info[18:]


def _stream_info(file: BinaryIO, block: _Block) -> tuple[Form, int]:
    """The form of the stream, and the frames that it states."""
    if (block.kind, block.size) != (_STREAMINFO, 34):
        raise InputError("damaged: it does not begin with a STREAMINFO block")
    fields = int.from_bytes(read_at(file, block.offset + 10, 8))
    fields, frames = divmod(fields, 2**36)
    fields, depth_less_one = divmod(fields, 2**5)
    rate, channels_less_one = divmod(fields, 2**3)
    return Form(rate, channels_less_one + 1, depth_less_one + 1), frames


def _blocks(file: BinaryIO) -> Iterator[_Block]:
    offset = id3_frames.size_in_front(file) + len(_SIGNATURE)
    for _ in range(MOST_CHUNKS):
        head = read_at(file, offset, 4)
        size = int.from_bytes(head[1:])
        if offset + 4 + size > size_of(file):
            raise InputError("truncated: it ends in its metadata, and the sound is missing")
        yield _Block(head[0] & ~_LAST, offset + 4, size)
        if head[0] & _LAST:
            return
        offset += 4 + size
    raise InputError(f"more than {MOST_CHUNKS:,} metadata blocks")
