"""AIFF and AIFF-C: libsndfile for the samples, and the other chunks by hand, because it drops them."""

import math
import struct
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, InputError, Limits, Signal, warn
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.sound import sound_tags
from dithercodec_builtin.formats.sound.peaks import peak_data

_SOUND = ("FVER", "COMM", "SSND")
_PIECE = 1 << 20


@dataclass(frozen=True)
class Aiff(Format):
    """Integer or floating-point sound of up to 2 GB, with all its chunks."""

    media = ("audio",)
    suffixes = (".aiff", ".aif", ".aifc")
    carries_metadata = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"FORM....AIF[FC]")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        from dithercodec_builtin.formats.sound import sndfile

        chunks = iff.walk(file, ">", lambda chunk: _sound_size(file, chunk) if chunk.id == "SSND" else chunk.size)
        common = iff.only(chunks, "COMM")
        frames = _length(file, read_at(file, common.offset, min(common.size, 22)), iff.only(chunks, "SSND"))
        tags = iff.tags(file, (chunk for chunk in chunks if chunk.id not in (*_SOUND, "FLLR")), "aiff", limits)
        signal = sndfile.read(file, frames, tags, limits)
        exponent, mantissa = struct.unpack(">HQ", read_at(file, common.offset + 8, 10))  # an 80-bit float
        rate = math.ldexp(mantissa, min(exponent - 16383, 64) - 63)
        if not math.isclose(rate, signal.layout.rate):
            warn(f"its sample rate of {rate:.10g} Hz is taken as {signal.layout.rate} Hz")
        return signal

    def objection(self, signal: Signal) -> str | None:
        layout = signal.layout
        too_much = layout.size * layout.depth // 8 >= 2**31
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        """Copies only the sound from what libsndfile wrote, which leaves out its time-stamped PEAK chunk."""
        from dithercodec_builtin.formats.sound import sndfile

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
            if iff.PEAKS in dict(signal.metadata):
                head += iff.pack("PEAK", peak_data(sndfile.blocks(plain, layout), layout, ">"), ">")
            offset, size = iff.only(chunks, "SSND").offset, 8 + layout.size * layout.depth // 8
            head += iff.heading("SSND", size, ">")
            file.write(iff.heading("FORM", len(head) + size + size % 2, ">") + head)
            for start in range(0, size, _PIECE):
                file.write(read_at(plain, offset + start, min(_PIECE, size - start)))
            file.write(iff.padding(size))


def _length(file: BinaryIO, common: bytes, sound: iff.Chunk) -> int:
    """The frames that COMM declares. libsndfile goes by the size of SSND, which may be padded."""
    from dithercodec_builtin.formats.sound import sndfile

    present = sndfile.frames_in(file)
    if _from_a_pipe(int.from_bytes(read_at(file, sound.offset - 4, 4))):
        return present
    declared = int.from_bytes(common[2:6])
    if common[18:] == b"ima4":  # it counts packets, and programs disagree on how
        return present
    if declared > present:
        raise InputError(f"truncated: {declared - present:,} of {declared:,} frames are missing")
    block_size = int.from_bytes(read_at(file, sound.offset + 4, 4))
    frame_size = max(1, sound.size // max(1, present))
    if (present - declared) * frame_size > max(block_size, 1):
        warn(f"{present - declared:,} frames after the {declared:,} that its header declares are left out")
    return declared


def _sound_size(file: BinaryIO, chunk: iff.Chunk) -> int:
    return size_of(file) - chunk.offset if _from_a_pipe(chunk.size) else chunk.size


def _from_a_pipe(sound_size: int) -> bool:
    """Whether the size is a placeholder, so that the sound runs to the end of the file. ffmpeg states 0, and SoX nearly
    2 GB.
    """
    return sound_size == 0 or abs(sound_size - 0x7F000000) < 256
