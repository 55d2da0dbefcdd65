"""libsndfile, kept to what it does right: integers in and out, and a length that is checked."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
import soundfile

from dithercodec import Array, Error, InputError, Layout, Limits, Signal, Tag
from dithercodec_builtin.formats.sound.pcm import PIECE_SAMPLES

# Anything else (mu-law, A-law, ADPCM, GSM) decodes to 16 bits.
_DEPTHS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64, "DWVW_24": 24}
_INTEGERS = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24", 32: "PCM_32"}
_FLOATS = {32: "FLOAT", 64: "DOUBLE"}


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which is slow in FLAC and fails where the length is unknown."""

    def seekable(self) -> bool:
        return False


def read(file: BinaryIO, frames: int, tags: list[Tag], limits: Limits) -> Signal:
    """The first `frames` frames of the sound in `file`."""
    with _opened(file) as sound:
        depth, floating = _DEPTHS.get(sound.subtype, 16), sound.subtype in _FLOATS.values()
        layout = Layout("audio", (frames, sound.channels), depth, floating, sound.samplerate)
    layout.check(limits)
    return Signal.of(layout, lambda: up_to_length(blocks(file, layout), layout), tags)


def up_to_length(pieces: Iterable[Array], layout: Layout) -> Iterator[Array]:
    """A decoder's `pieces`. It is not asked for more than `layout` states, and its errors say how far it came."""
    start, remaining = 0, iter(pieces)
    try:
        while start < layout.length and (block := next(remaining, None)) is not None:
            yield block[: layout.length - start]
            start += len(block)
    except InputError as error:
        raise InputError(f"truncated or damaged after frame {start:,} of {layout.length:,}: {error}") from error


def frames_in(file: BinaryIO) -> int:
    with _opened(file) as sound:
        return int(sound.frames)


@contextmanager
def encoded(signal: Signal, format: str) -> Iterator[BinaryIO]:
    """A scratch file that holds the samples in `format`, for the caller to add the metadata to."""
    layout = signal.layout
    subtype = (_FLOATS if layout.floating else _INTEGERS)[layout.depth]
    with tempfile.TemporaryFile() as file:
        try:
            options = {"format": format, "subtype": subtype, "closefd": False}
            with _Forward(file.fileno(), "w", layout.rate, layout.channels, **options) as sound:
                for block in signal.blocks():
                    sound.write(block if layout.floating else block.astype(np.int32) << (32 - layout.depth))
        except (soundfile.LibsndfileError, AssertionError) as cause:  # it asserts on a short write
            reason = getattr(cause, "error_string", "the temporary folder is full")
            raise Error(f"cannot write {format}: {reason}") from cause
        # An error while closing is not reported, but leaves the length unset. AIFF may count its padding.
        if frames_in(file) - layout.length not in (0, 1):
            raise Error(f"cannot write {format}: the temporary folder is full")
        yield file


@contextmanager
def _opened(file: BinaryIO) -> Iterator[soundfile.SoundFile]:
    # libsndfile moves the descriptor; it is put back where Python's buffer believes it to be.
    descriptor = file.fileno()
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        # A duplicate, because libsndfile closes a descriptor that it cannot open, even if told not to.
        with _Forward(os.dup(descriptor)) as sound:
            yield sound
    except soundfile.LibsndfileError as cause:
        raise InputError(f"cannot be decoded ({cause.error_string.removeprefix('Error : ').rstrip('.')})") from cause
    finally:
        if not file.closed:
            os.lseek(descriptor, position, os.SEEK_SET)


def blocks(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    dtype = layout.dtype.name if layout.floating else "int32"
    remaining = layout.length  # asked for more, libsndfile would stumble over a tag at the end
    with _opened(file) as sound:
        while len(block := sound.read(min(remaining, layout.lines_in(PIECE_SAMPLES)), dtype, always_2d=True)):
            remaining -= len(block)
            yield block if layout.floating else (block >> (32 - layout.depth)).astype(layout.dtype, copy=False)
