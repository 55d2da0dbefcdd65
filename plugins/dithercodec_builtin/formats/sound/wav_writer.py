"""Writes WAV with its metadata, and RF64 where 32-bit sizes do not reach."""

import struct
from typing import BinaryIO

from dithercodec import ConfigError, Layout, Signal, Tag
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.sound import sample_chunk, sound_tags
from dithercodec_builtin.formats.sound.speakers import AMBISONIC, USUAL_MASKS, mask_of

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
STANDARD_SUBFORMAT = bytes.fromhex("000000001000800000aa00389b71")
LARGEST_RIFF = 0xFFFFFFFE


def write(file: BinaryIO, signal: Signal) -> None:
    layout = signal.layout
    chunks = sound_tags.for_wav(signal.metadata)
    data_size = sample_chunk.size_of_samples(layout)
    # Broadcast Wave wants bext first. The rest goes last, where it cannot confuse a simple reader.
    first = b"".join(iff.pack(name, data, "<") for name, data in chunks if name == "bext")
    after = b"".join(iff.pack(name, data, "<") for name, data in chunks if name != "bext")
    before = _format(layout, signal.metadata) + first
    size = 4 + len(before) + 8 + sample_chunk.size(signal) + len(after)
    if size <= LARGEST_RIFF:
        file.write(iff.heading("RIFF", size, "<") + b"WAVE" + before)
        sample_chunk.write(file, signal, iff.heading("data", data_size, "<"), "<")
    else:
        sizes = iff.pack("ds64", struct.pack("<QQQI", size + 36, data_size, layout.length, 0), "<")
        file.write(b"RF64\xff\xff\xff\xffWAVE" + sizes + before)
        sample_chunk.write(file, signal, b"data\xff\xff\xff\xff", "<")
    file.write(after)


def _format(layout: Layout, metadata: tuple[Tag, ...]) -> bytes:
    """The fmt chunk, and the fact chunk that floating point must have."""
    codec, frame_bytes = FLOAT if layout.floating else PCM, layout.channels * layout.depth // 8
    if frame_bytes > 0xFFFF:
        raise ConfigError(f"WAV cannot hold {layout.channels} channels at this depth")
    mask, subformat = mask_of(metadata, layout.channels), dict(metadata).get(AMBISONIC, STANDARD_SUBFORMAT)
    # Simple readers know only the plain form, and strict ones want the extensible one wherever it has more to say.
    plain = (mask, subformat) == (USUAL_MASKS.get(layout.channels), STANDARD_SUBFORMAT)
    extension = b"\0\0" if layout.floating else b""
    if not plain or (layout.depth > 16 and not layout.floating):
        extension, codec = struct.pack("<HHIH14s", 22, layout.depth, mask, codec, subformat), EXTENSIBLE
    byte_rate = min(layout.rate * frame_bytes, 0xFFFFFFFF)
    basics = struct.pack("<HHIIHH", codec, layout.channels, layout.rate, byte_rate, frame_bytes, layout.depth)
    fact = iff.pack("fact", struct.pack("<I", min(layout.length, 0xFFFFFFFF)), "<") if layout.floating else b""
    return iff.pack("fmt ", basics + extension, "<") + fact
