"""libsndfile, kept to what it does right: integers in and out, and a length that is checked."""

import os
import shutil
import tempfile
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import repeat, takewhile
from typing import BinaryIO

import numpy as np
import soundfile

from dithercodec import Array, Error, InputError, Layout, Limits, Signal, Tag
from dithercodec_builtin.formats.sound.pcm import PIECE_SAMPLES
from dithercodec_builtin.formats.sound.spool import spooled

# Anything else (mu-law, A-law, ADPCM, GSM) decodes to 16 bits.
_DEPTHS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_24": 24, "PCM_32": 32, "FLOAT": 32, "DOUBLE": 64, "DWVW_24": 24}
_INTEGERS = {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}


class _Forward(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read, which is slow in FLAC and fails where the length is unknown."""

    def seekable(self) -> bool:
        return False


def read(file: BinaryIO, frames: int, tags: list[Tag], limits: Limits) -> Signal:
    """The first `frames` frames of the sound in `file`."""
    with _opened(file) as sound:
        depth, floating = _DEPTHS.get(sound.subtype, 16), sound.subtype in ("FLOAT", "DOUBLE")
        layout = Layout("audio", (frames, sound.channels), depth, floating, sound.samplerate)
    layout.check(limits)
    return Signal.of(layout, lambda: up_to_length(_blocks(file, layout), layout), tags)


def up_to_length(pieces: Iterable[Array], layout: Layout) -> Iterator[Array]:
    """A decoder's `pieces`. It is not asked for more than `layout` states, and its errors say how far it came."""
    start, remaining = 0, iter(pieces)
    try:
        while start < layout.length and (block := next(remaining, None)) is not None:
            yield block[: layout.length - start]
            start += len(block)
    except InputError as error:
        raise InputError(f"truncated or damaged after frame {start:,} of {layout.length:,}: {error}") from error


def decoded(file: BinaryIO, limits: Limits) -> Signal:
    """A lossy sound, in floating point as its decoder gives it. Decoding must reach the length that is stated."""
    with _opened(file) as sound:
        signal, stated = _spooled(sound, limits), sound.frames
    if (missing := stated - signal.layout.length) > 0:
        raise InputError(f"truncated or damaged: {missing:,} of {stated:,} frames are missing")
    return signal


def decoded_to_its_end(file: BinaryIO, start: int, limits: Limits) -> Signal:
    """A sound that states no length, from byte `start` on.

    It goes through a pipe, where libsndfile makes no guess at the length.
    """
    outlet, inlet = os.pipe()

    def feed() -> None:
        with suppress(BrokenPipeError), os.fdopen(inlet, "wb") as pipe:
            shutil.copyfileobj(file, pipe)

    file.seek(start)
    with ThreadPoolExecutor(1) as pool:
        feeding = pool.submit(feed)
        with _decoding(outlet) as sound:
            signal = _spooled(sound, limits)
        feeding.result()
    return signal


def _spooled(sound: soundfile.SoundFile, limits: Limits) -> Signal:
    count = max(PIECE_SAMPLES // sound.channels, 1)
    pieces = takewhile(len, (sound.read(count, "float32", always_2d=True) for _ in repeat(None)))
    return spooled(pieces, Layout("audio", (0, sound.channels), 32, True, sound.samplerate), limits)


def frames_in(file: BinaryIO) -> int:
    with _opened(file) as sound:
        return int(sound.frames)


def encoding_flac(signal: Signal) -> Generator[BinaryIO, None, None]:
    """A scratch file in which the samples are becoming FLAC. It is given after each block, and once it is complete."""
    layout = signal.layout
    options = {"format": "FLAC", "subtype": _INTEGERS[layout.depth], "compression_level": 1.0, "closefd": False}
    with tempfile.TemporaryFile(buffering=0) as file:
        try:
            with _Forward(file.fileno(), "w", layout.rate, layout.channels, **options) as sound:
                for block in signal.blocks():
                    sound.write(block.astype(np.int32) << (32 - layout.depth))
                    yield file
                    file.seek(0, os.SEEK_END)  # libsndfile shares the descriptor
        except (soundfile.LibsndfileError, AssertionError) as cause:  # it asserts on a short write
            raise _failure(file, getattr(cause, "error_string", "it was cut short")) from cause
        if frames_in(file) != layout.length:  # an error while closing is not reported, but leaves the length unset
            raise _failure(file, "it was cut short")
        yield file


def _failure(file: BinaryIO, reason: str) -> Error:
    """libsndfile does not pass on what the system said. Writing some more draws the same answer."""
    try:
        file.seek(0, os.SEEK_END)
        for _ in range(2):  # the first may still find some room
            os.write(file.fileno(), bytes(1 << 16))
    except OSError as cause:
        reason = f"{cause.strerror}, in {tempfile.gettempdir()}. Name another folder in TMPDIR"
    return Error(f"cannot write FLAC: {reason}")


@contextmanager
def _opened(file: BinaryIO) -> Iterator[soundfile.SoundFile]:
    # libsndfile moves the descriptor; it is put back where Python's buffer believes it to be.
    descriptor = file.fileno()
    position = os.lseek(descriptor, 0, os.SEEK_CUR)
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        # A duplicate, because libsndfile closes a descriptor that it cannot open, even if told not to.
        with _decoding(os.dup(descriptor)) as sound:
            yield sound
    finally:
        if not file.closed:
            os.lseek(descriptor, position, os.SEEK_SET)


@contextmanager
def _decoding(descriptor: int) -> Iterator[soundfile.SoundFile]:
    """The sound behind a file descriptor, which is closed afterwards."""
    try:
        with _Forward(descriptor) as sound:
            yield sound
    except soundfile.LibsndfileError as cause:
        raise InputError(f"cannot be decoded ({cause.error_string.removeprefix('Error : ').rstrip('.')})") from cause


def _blocks(file: BinaryIO, layout: Layout) -> Iterator[Array]:
    dtype = layout.dtype.name if layout.floating else "int32"
    remaining = layout.length  # asked for more, libsndfile would stumble over a tag at the end
    with _opened(file) as sound:
        while len(block := sound.read(min(remaining, layout.lines_in(PIECE_SAMPLES)), dtype, always_2d=True)):
            remaining -= len(block)
            yield block if layout.floating else (block >> (32 - layout.depth)).astype(layout.dtype, copy=False)
