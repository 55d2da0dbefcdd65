"""FFmpeg's decoders, for the sounds that libsndfile refuses. Importing this module needs the extra `video`."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import BinaryIO

import av
import numpy as np
from av.container import InputContainer

from dithercodec import Array, InputError, Layout, Limits, Signal, Tag, warn
from dithercodec_builtin.formats.byte_ranges import read_at
from dithercodec_builtin.formats.libraries import decoding_as
from dithercodec_builtin.formats.sound import id3_frames, sound_tags
from dithercodec_builtin.formats.sound.speakers import mask_tags
from dithercodec_builtin.formats.sound.spool import spooled

_SPEAKERS = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR"
"""FFmpeg's names for the speakers, in the order of their bits in a channel mask."""
_ALAC_DEPTH, _WAVPACK_FLAGS, _IS_HYBRID = 17, 24, 8
"""Places in ALAC's own header and in a WavPack file, and a bit of those flags."""


def flac_blocks(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    file.seek(0)
    with decoding_as("FLAC"), av.open(file, "r", format="flac", metadata_errors="ignore") as box:
        yield from (_samples(frame, layout) for frame in _frames(box, box.streams.audio[0], []))


def read(file: BinaryIO, demuxer: str, limits: Limits) -> Signal:
    flags = int.from_bytes(read_at(file, _WAVPACK_FLAGS, 1))
    file.seek(0)
    with decoding_as("sound"), av.open(file, "r", format=demuxer, metadata_errors="replace") as box:
        if not box.streams.audio or box.streams.audio[0].codec_context is None:
            raise InputError("it has no sound that FFmpeg can decode")
        stream, covers = box.streams.audio[0], list[Tag]()
        if (first := next(frames := _frames(box, stream, covers), None)) is None:
            raise InputError("truncated or damaged: it has no sound")
        form = _form(first, stream, flags)
        sound = spooled((_samples(frame, form) for frame in chain([first], frames)), form, limits)
        stated = round((stream.duration or 0) * (stream.time_base or 0) * form.rate)
        # A lossy coder's delay may count in the duration.
        if (missing := stated - sound.layout.length) > (2 * first.samples if stream.codec_context.name == "aac" else 0):
            raise InputError(f"truncated or damaged: {missing:,} of {stated:,} frames are missing")
        if lost := list(_left_out(box, stream)):
            warn(f"only the sound is read. Left out: {', '.join(lost)}")
        if demuxer == "wv" and flags & _IS_HYBRID:
            warn("it is lossy WavPack, and no correction file is read with it")
        tags = *_speakers(first), *sound_tags.from_texts(box.metadata.items()), *covers
    return replace(sound, metadata=tags)


def _frames(box: InputContainer, stream: av.AudioStream, covers: list[Tag]) -> Iterator[av.AudioFrame]:
    """Adds to `covers` those that it passes."""
    stream.codec_context.options = {"err_detect": "crccheck+explode"}
    for packet in box.demux():
        if packet.stream is stream:
            yield from stream.decode(packet)
        elif packet.size and _is_cover(packet.stream):
            kind = {"mjpeg": "jpeg"}.get(name := packet.stream.codec_context.name, name)
            covers.append(Tag("flac:6", id3_frames.picture_block(bytes(packet), f"image/{kind}".encode())))


def _is_cover(stream: av.stream.Stream) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def _left_out(box: InputContainer, sound: av.AudioStream) -> Iterator[str]:
    yield from (f"track {each.index}" for each in box.streams if each is not sound and not _is_cover(each))
    if box.chapters():
        yield "chapters"


def _form(frame: av.AudioFrame, stream: av.AudioStream, wavpack_flags: int) -> Layout:
    """FFmpeg gives 24 bits as 32, and PyAV does not say which it was."""
    depth, is_floating = frame.format.bits, frame.format.name.startswith(("flt", "dbl"))
    if stream.codec_context.name == "alac":
        depth = 8 * math.ceil((stream.codec_context.extradata or b"")[_ALAC_DEPTH] / 8)
    elif stream.codec_context.name == "wavpack" and not is_floating:
        depth = 8 * (1 + wavpack_flags % 4)
    return Layout("audio", (0, frame.layout.nb_channels), depth, is_floating, frame.sample_rate)


def _samples(frame: av.AudioFrame, layout: Layout) -> Array:
    """FFmpeg has whole numbers at the top of their words, and 8 bits unsigned."""
    if (frame.layout.nb_channels, frame.sample_rate) != (layout.channels, layout.rate):
        raise InputError("its rate or its channels change on the way")
    kind = "f" if layout.floating else "i" if frame.format.bytes > 1 else "u"
    count = frame.samples * layout.channels // len(frame.planes)
    planes = [np.frombuffer(memoryview(plane), f"{kind}{frame.format.bytes}", count) for plane in frame.planes]
    words = np.stack(planes, axis=-1).reshape(-1, layout.channels)
    if layout.floating:
        return words
    signed = (words ^ 0x80).view(np.int8) if kind == "u" else words
    return np.asarray(signed >> frame.format.bits - layout.depth, layout.dtype)


def _speakers(frame: av.AudioFrame) -> list[Tag]:
    bits = {name: 1 << place for place, name in enumerate(_SPEAKERS.split())}
    mask = sum(bits.get(channel.name, 0) for channel in frame.layout.channels)
    return mask_tags(mask, frame.layout.nb_channels) if mask else []
