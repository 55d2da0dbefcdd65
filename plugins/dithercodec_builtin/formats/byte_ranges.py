"""A file's bytes by their place."""

import io
import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, cast

import numpy as np

from dithercodec import Array, Error, InputError, Layout

PIECE_SAMPLES = 1 << 17


class _Scratch(io.BufferedRandom):
    def __del__(self) -> None:
        with suppress(OSError):  # on a full disk, whose error has been raised already
            self.close()


def scratch_file() -> BinaryIO:
    """A temporary file that lasts as long as a signal reads from it."""
    return cast(BinaryIO, _Scratch(tempfile.TemporaryFile(buffering=0)))


def append(scratch: BinaryIO, arrays: list[Array]) -> None:
    """Low byte first."""
    try:
        scratch.writelines(np.ascontiguousarray(each, each.dtype.newbyteorder("<")).data for each in arrays)
        scratch.flush()
    except OSError as cause:
        raise Error(
            f"its frames cannot be held in {tempfile.gettempdir()}: {cause.strerror}. Name another folder in TMPDIR"
        ) from cause


class Cursor(io.RawIOBase):
    """A place of its own in a file, for a library that takes itself to be the only reader."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._place = file, 0

    def read(self, size: int = -1, /) -> bytes:
        data = read_at(self._file, self._place, size)
        self._place += len(data)
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        self._file.seek(self._place)
        self._place = self._file.seek(offset, whence)
        return self._place

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def size_of(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END)


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def begins_with(file: BinaryIO, pattern: bytes) -> bool:
    """Whether a regular expression matches within the first 16 bytes."""
    return bool(re.match(pattern, read_at(file, 0, 16), re.DOTALL))


def require_bytes(file: BinaryIO, end: int) -> None:
    if (missing := end - size_of(file)) > 0:
        raise InputError(f"truncated: the last {missing:,} bytes of its samples are missing")


def rows_at(file: BinaryIO, offset: int, stored: np.dtype[Any], layout: Layout, count: int) -> Iterator[Array]:
    """`count` rows that lie plainly in the file, some at a time and in native byte order."""
    row_bytes, step = math.prod(layout.line) * stored.itemsize, layout.lines_in(PIECE_SAMPLES)
    for first in range(0, count, step):
        size = min(step, count - first) * row_bytes
        if len(data := read_at(file, offset + first * row_bytes, size)) < size:
            raise InputError("truncated: it ends amid its samples")
        yield np.frombuffer(data, stored).astype(stored.newbyteorder("="), copy=False).reshape(-1, *layout.line)
