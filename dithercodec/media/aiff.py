"""AIFF and AIFF-C: libsndfile for the samples, and the other chunks by hand, because it drops them."""

import struct
from typing import BinaryIO

from dithercodec.files import read_at, size_of
from dithercodec.limits import Limits
from dithercodec.media import iff, sndfile, sound_tags
from dithercodec.signal import Signal

_SOUND = ("FVER", "COMM", "SSND")
_PIECE = 1 << 20


def read(file: BinaryIO, limits: Limits) -> Signal:
    chunks = iff.walk(file, ">", lambda chunk: _sound_size(file, chunk) if chunk.id == "SSND" else chunk.size)
    iff.only(chunks, "COMM")
    tags = iff.tags(file, (chunk for chunk in chunks if chunk.id not in (*_SOUND, "PEAK", "FLLR")), "aiff", limits)
    return sndfile.read(file, sndfile.frames_in(file), tags, "aiff", limits)


def write(file: BinaryIO, signal: Signal) -> None:
    """Copies only the sound from what libsndfile wrote, which leaves out its time-stamped PEAK chunk."""
    layout = signal.layout
    with sndfile.encoded(signal, "AIFF") as plain:
        chunks = iff.walk(plain, ">")
        head = read_at(plain, 8, 4)
        for chunk in chunks:
            if chunk.id in ("FVER", "COMM"):
                data = read_at(plain, chunk.offset, chunk.size)
                if chunk.id == "COMM":  # libsndfile counts the padding after an odd number of bytes as a frame
                    data = data[:2] + layout.length.to_bytes(4) + data[6:]
                head += iff.pack(chunk.id, data, ">")
        head += b"".join(iff.pack(*chunk, ">") for chunk in sound_tags.for_aiff(signal.metadata))
        offset, size = iff.only(chunks, "SSND").offset, 8 + layout.size * layout.depth // 8
        file.write(
            b"FORM" + struct.pack(">I", len(head) + 8 + size + size % 2) + head + b"SSND" + struct.pack(">I", size)
        )
        for start in range(0, size, _PIECE):
            file.write(read_at(plain, offset + start, min(_PIECE, size - start)))
        file.write(b"\0" * (size % 2))


def _sound_size(file: BinaryIO, chunk: iff.Chunk) -> int:
    """Written to a pipe, the sound runs to the end of the file: ffmpeg then states 0, SoX nearly 2 GB."""
    return size_of(file) - chunk.offset if chunk.size == 0 or abs(chunk.size - 0x7F000000) < 256 else chunk.size
