"""WAV, RIFX and RF64. The chunks are read here, because libsndfile loses most and misjudges lengths."""

import struct
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

from dithercodec import Format, InputError, Layout, Limits, Signal, Tag, tagging
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.byte_ranges import begins_with, read_at, size_of
from dithercodec_builtin.formats.sound import pcm, wav_writer
from dithercodec_builtin.formats.sound.sound_tags import WAV_RECIPE
from dithercodec_builtin.formats.sound.speakers import AMBISONIC, mask_tags
from dithercodec_builtin.formats.sound.wav_writer import EXTENSIBLE, FLOAT, PCM, STANDARD_SUBFORMAT

# These describe or pad the samples as they were stored, and so do not outlive them.
_STRUCTURAL = {"fmt ", "data", "fact", "ds64", "junk", "pad ", "fllr"}
_AMBISONIC_SUBFORMAT = bytes.fromhex("00002107d3118644c8c1ca000000")
_UNKNOWN = 0xFFFFFFFF
_PLACEHOLDERS = (0, _UNKNOWN, 2**31 - 1, 2**31, 2**63 - 1, 2**64 - 1)
_SOX_UNKNOWN = 0x7FFFF000


class _Format(NamedTuple):
    codec: int
    channels: int
    rate: int
    frame_bytes: int
    bits: int
    tags: list[Tag]


@dataclass(frozen=True)
class Wav(Format):
    """Holds any sound exactly, with all its chunks. Past 4 GB it is written as RF64."""

    media = ("audio",)
    suffixes = (".wav", ".wave", ".rf64")
    carries_metadata = True
    writes_forward = True

    @classmethod
    def recognises(cls, file: BinaryIO) -> bool:
        return begins_with(file, rb"(RIF[FX]|RF64|BW64)....WAVE")

    def read(self, file: BinaryIO, limits: Limits) -> Signal:
        order: iff.Order = ">" if read_at(file, 0, 4) == b"RIFX" else "<"
        chunks = iff.walk(
            file, order, lambda chunk: _data_size(file, order, chunk) if chunk.id == "data" else chunk.size
        )
        form, data = _format(file, order, iff.only(chunks, "fmt ")), iff.only(chunks, "data")
        extra = (chunk for chunk in chunks if chunk.id.lower() not in _STRUCTURAL)
        tags = form.tags + [
            Tag(tagging.RECIPE, tag.data) if tag.name == f"wav:{WAV_RECIPE}" else tag
            for tag in iff.tags(file, extra, "wav" if order == "<" else "rifx", limits)
        ]
        if form.codec not in (PCM, FLOAT):
            from dithercodec_builtin.formats.sound import sndfile

            frames = _compressed_length(file, order, chunks, sndfile.frames_in(file))
            decoded = sndfile.read(file, frames, tags, limits)
            return _stored_anew(decoded, decoded.layout, "decoded")

        if (
            not form.channels
            or form.frame_bytes % form.channels
            or not 0 < form.bits <= 8 * form.frame_bytes // form.channels
        ):
            raise InputError(
                f"its header is inconsistent: {form.channels} channels of {form.bits} bits in {form.frame_bytes} bytes"
            )
        if data.size % form.frame_bytes > 1:  # one byte may be padding
            raise InputError(
                f"truncated: its last frame has {data.size % form.frame_bytes} of {form.frame_bytes} bytes"
            )
        shape = (data.size // form.frame_bytes, form.channels)
        layout = Layout("audio", shape, 8 * form.frame_bytes // form.channels, form.codec == FLOAT, form.rate)
        layout.check(limits)
        signal = Signal.of(layout, lambda: pcm.read_blocks(file, data.offset, layout, order), tags)
        if (form.codec, layout.depth, form.bits) == (PCM, 32, 24) and (packed := _24_in_32(signal)):
            return _stored_anew(packed, layout, "packed")
        return signal

    def write(self, file: BinaryIO, signal: Signal) -> None:
        wav_writer.write(file, signal)


def _stored_anew(signal: Signal, stored: Layout, how: str) -> Signal:
    """The signal with its tags updated, for samples that will be written as other bytes than those that were read."""
    return replace(signal, metadata=tagging.restated(signal.metadata, stored, signal.layout, how, exact=True))


def _format(file: BinaryIO, order: iff.Order, chunk: iff.Chunk) -> _Format:
    data = read_at(file, chunk.offset, min(chunk.size, 40))
    if len(data) < 16:
        raise InputError("its 'fmt ' chunk is too short")
    codec, channels, rate, _, frame_bytes, bits = struct.unpack_from(order + "HHIIHH", data)
    tags = []
    if codec == EXTENSIBLE:
        if len(data) < 40:
            raise InputError("its 'fmt ' chunk is too short for the extensible format")
        valid_bits, mask, codec = struct.unpack_from(order + "HIH", data, 18)
        bits = valid_bits or bits
        if data[26:] == _AMBISONIC_SUBFORMAT:
            tags = [*mask_tags(mask, channels), Tag(AMBISONIC, data[26:])]
        elif data[32:] == STANDARD_SUBFORMAT[6:]:
            tags = mask_tags(mask, channels) if mask else []  # programs that know no speakers write 0 for stereo too
        else:
            raise InputError(f"its subformat {data[24:].hex()} is not supported")
    return _Format(codec, channels, rate, frame_bytes, bits, tags)


def _data_size(file: BinaryIO, order: iff.Order, chunk: iff.Chunk) -> int:
    """The size of the data chunk. A program that wrote to a pipe could only put a placeholder there."""
    size, available = chunk.size, size_of(file) - chunk.offset
    if size == _UNKNOWN and read_at(file, 12, 4) == b"ds64":
        size = int.from_bytes(read_at(file, 28, 8), "little")
    following = iff.chunk_at(file, order, chunk.offset + size + size % 2) if size < available else None
    if following and following.offset + following.size <= size_of(file):
        return size
    from_sox = 0 <= _SOX_UNKNOWN - size < 256  # it rounds its placeholder down to whole frames
    wrapped = size < available and (available - size) % 2**32 == 0  # as some programs let it, past 4 GB
    return available if size in _PLACEHOLDERS or from_sox or wrapped else size


def _compressed_length(file: BinaryIO, order: iff.Order, chunks: list[iff.Chunk], in_blocks: int) -> int:
    """ADPCM pads its last block; the fact chunk has the true length, if it is plausible."""
    for chunk in chunks:
        if chunk.id == "fact" and chunk.size >= 4:
            stated: int = struct.unpack(order + "I", read_at(file, chunk.offset, 4))[0]
            if stated and 0 <= in_blocks - stated < 8192:
                return stated
    return in_blocks


def _24_in_32(signal: Signal) -> Signal | None:
    """The specification puts 24 bits at the top of 32, and arecord at the bottom. The unused byte tells which."""
    layout = replace(signal.layout, depth=24)
    if not any((block & 0xFF).any() for block in signal.blocks()):
        return Signal.of(layout, lambda: (block >> 8 for block in signal.blocks()), signal.metadata)
    if all(((block >> 24 == 0) | (block >> 23 == -1)).all() for block in signal.blocks()):
        return Signal.of(layout, lambda: ((block << 8) >> 8 for block in signal.blocks()), signal.metadata)
    return None
