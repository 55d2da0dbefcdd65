"""The checks of a format: that it gives back what it stored, and refuses a damaged file."""

import inspect
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from dithercodec.analysis.scores import measure
from dithercodec.container import records
from dithercodec.errors.exceptions import InputError, PluginError
from dithercodec.reader import read, read_as
from dithercodec.registry import formats
from dithercodec.registry.contracts import (
    Format,
)
from dithercodec.signals.signal import Signal
from dithercodec.system import files
from dithercodec.system.limits import DEFAULT_LIMITS, Limits
from dithercodec.testing.breach import BreachError, require
from dithercodec.testing.signals import ordinary_signals
from dithercodec.writer import write, write_to


def check_format(format: Format) -> None:
    cls, suffixes = type(format), format.suffixes
    plain = isinstance(suffixes, tuple) and all(re.fullmatch(r"\.[^.A-Z\s/]+", str(each)) for each in suffixes)
    require(
        plain and suffixes and records.SUFFIX not in suffixes,
        "must set suffixes to a tuple such as ('.abc',): in lower case, with one dot each, and not '.dith'",
    )
    reads, writes = formats.defines(cls, "read"), formats.defines(cls, "write")
    require(reads or writes, "must define read(), write() or both")
    if formats.defines(cls, "recognises"):
        require(inspect.ismethod(cls.recognises), "must make recognises() a @classmethod")
        for junk in (b"", bytes(4096), np.random.default_rng(0).bytes(4096)):
            require(not _recognises(format, junk), "recognises a file that is not its own. Look for a signature")
    if not writes:
        return
    held = [signal for signal in _signals_to_store(format) if _is_held(format, signal)]
    require(held, "objects to all of the ordinary test signals. Check its media and objection()")
    for signal in held:
        data = _written(format, signal)
        require(data == _written(format, signal), "writes other bytes each time. Store no date, and keep no state")
        if reads:
            _check_reading(format, signal, data)
        if format.writes_forward:
            _check_pipe(format, signal, reads)


class _Pipe(io.RawIOBase):
    """Takes bytes, and can neither seek nor tell."""

    def __init__(self) -> None:
        self.received = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.received += data
        return len(data)


def _check_pipe(format: Format, signal: Signal, reads: bool) -> None:
    pipe = _Pipe()
    try:
        with io.BufferedWriter(pipe) as file:
            write_to(file, signal, format)
    except io.UnsupportedOperation as cause:
        raise BreachError("sets writes_forward, but fails on a pipe. Seek and tell only if file.seekable()") from cause
    is_right = not reads or _is_same(read(io.BytesIO(pipe.received), format=format), signal)
    require(is_right, "sets writes_forward, but does not give back what it wrote into a pipe")


def _is_held(format: Format, signal: Signal) -> bool:
    is_offered = bool(signal.layout.plane) == format.holds_video or bool(format.reduces_to)
    return is_offered and not format.objection(signal)


def _signals_to_store(format: Format) -> Iterator[Signal]:
    """With the depths and channels that a format is most likely to have overlooked; or on its palette."""
    noise = np.random.default_rng(0)
    if format.reduces_to:
        yield Signal.image(noise.choice(noise.integers(0, 256, (format.reduces_to, 3), np.uint8), (40, 50)))
        return
    yield from ordinary_signals(format)
    if "image" in format.media:
        yield Signal.image(noise.integers(0, 2, (5, 13)).astype(bool))
        yield from (Signal.image(noise.integers(0, 256, (7, 5, channels), np.uint8)) for channels in (1, 2, 4))
        yield Signal.image(noise.integers(0, 65536, (7, 5, 3), np.uint16))
    if "image" in format.media and format.holds_any_picture:
        yield from (Signal.array(noise.normal(0, 30, (2, 3, 7, 5)).astype(kind)) for kind in ("i1", "i4", "f4", "f8"))
    if "audio" in format.media:
        yield Signal.audio(noise.integers(-128, 128, 65, np.int8), 8000)
        yield Signal.audio(noise.integers(-(2**23), 2**23, (65, 3), np.int32), 96000, depth=24)


def _check_reading(format: Format, signal: Signal, data: bytes) -> None:
    require(_recognises(format, data), "does not recognise a file that it wrote")
    with files.reading(io.BytesIO(data)) as file:
        opened = read_as(format, file, "its own file", DEFAULT_LIMITS)
        require(
            _is_same(opened, signal),
            f"does not give back a signal that is {signal.layout}. Store it exactly, or refuse it in objection()",
        )
        require(_is_same(opened, signal), "gives other pieces on a second pass. Seek to the first piece each time")
    with files.reading(io.BytesIO(data)) as file, suppress(InputError):
        format.read(file, Limits(decoded_bytes=0))
        raise BreachError("ignores the limits. Call layout.check(limits) before any samples are read")
    if formats.defines(type(format), "recognises"):  # without a header, nothing tells that a file is cut short
        for length in (len(data) // 2, len(data) - 1):
            _check_truncated(format, signal, data[:length])


def _check_truncated(format: Format, signal: Signal, data: bytes) -> None:
    try:
        back = read(io.BytesIO(data), format=format)
    except InputError:
        return
    except PluginError as crash:
        raise BreachError(f"crashes on a truncated file ({crash.__cause__!r}). Raise InputError") from crash
    require(_is_same(back, signal), "reads a truncated file as if it were whole. Raise InputError")


def _recognises(format: Format, data: bytes) -> bool:
    with files.reading(io.BytesIO(data)) as file:
        return formats.recognises(type(format), file)


def _written(format: Format, signal: Signal) -> bytes:
    write(file := io.BytesIO(), signal, format=format)
    return file.getvalue()


def _is_same(back: Signal, signal: Signal) -> bool:
    """A deeper type will do, and so will grey as RGB, and the same array with other meanings for its axes."""
    with suppress(InputError):  # of another shape
        if back.layout.frame_axes != signal.layout.frame_axes and back.layout.shape == signal.layout.shape:
            return np.array_equal(np.concatenate(list(back.blocks())).ravel(), signal.samples.ravel())
        has_colours = back.layout.dithered_channels >= signal.layout.dithered_channels
        return has_colours and measure(back, signal, "max-error")["max-error"] < 1e-9
    return False
