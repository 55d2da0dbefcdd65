"""A file's bytes by their place."""

import io
import re
from typing import BinaryIO


def size_of(file: BinaryIO) -> int:
    return file.seek(0, io.SEEK_END)


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def begins_with(file: BinaryIO, pattern: bytes) -> bool:
    """Whether a regular expression matches within the first 16 bytes."""
    return bool(re.match(pattern, read_at(file, 0, 16), re.DOTALL))
