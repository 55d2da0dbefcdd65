"""AIFF and AIFF-C. libsndfile only reads the samples, because it drops chunks, and cannot write into a pipe."""

import math
import struct
from dataclasses import dataclass
from typing import BinaryIO

from dithercodec import Format, InputError, Layout, Limits, Signal, warn
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.sound import sample_chunk, sound_tags

_SOUND = ("FVER", "COMM", "SSND")
_AIFC_VERSION = 0xA2805140


@dataclass(frozen=True)
class Aiff(Format):
    """Integer or floating-point sound of up to 2 GB, with all its chunks."""

    media = ("audio",)
    suffixes = (".aiff", ".aif", ".aifc")
    carries_metadata = True
    writes_forward = True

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
        too_much = sample_chunk.size_of_samples(layout) >= 2**31
        return f"cannot hold this signal ({layout})" if too_much else None

    def write(self, file: BinaryIO, signal: Signal) -> None:
        tags = b"".join(iff.pack(*chunk, ">") for chunk in sound_tags.for_aiff(signal.metadata))
        head = _description(signal.layout) + tags
        heading = iff.heading("SSND", 8 + sample_chunk.size_of_samples(signal.layout), ">") + bytes(8)  # no offset
        file.write(iff.heading("FORM", len(head) + len(heading) + sample_chunk.size(signal), ">") + head)
        sample_chunk.write(file, signal, heading, ">")


def _description(layout: Layout) -> bytes:
    """The kind of form, and the chunks that say what the samples are. Floating point needs AIFF-C."""
    power = layout.rate.bit_length() - 1
    rate = struct.pack(">HQ", 16383 + power, layout.rate << (63 - power))  # an 80-bit float
    common = struct.pack(">HIH", layout.channels, layout.length, layout.depth) + rate
    if not layout.floating:
        return b"AIFF" + iff.pack("COMM", common, ">")
    version = iff.pack("FVER", _AIFC_VERSION.to_bytes(4), ">")
    return b"AIFC" + version + iff.pack("COMM", common + b"FL%d\0\0" % layout.depth, ">")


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
