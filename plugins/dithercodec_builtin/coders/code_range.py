"""What opens the data of every built-in coder: the range of the codes."""

import struct
from typing import NamedTuple

from dithercodec import Array, InputError

_RANGE = struct.Struct("<ii")


def damaged() -> InputError:
    return InputError("a chunk is damaged: its codes cannot be decoded")


class CodeRange(NamedTuple):
    low: int
    high: int

    @classmethod
    def of(cls, codes: Array) -> "CodeRange":
        return cls(int(codes.min()), int(codes.max()))

    @classmethod
    def split(cls, data: bytes) -> tuple["CodeRange", bytes]:
        """The range at the start of `data`, and the rest."""
        if len(data) < _RANGE.size or (span := cls(*_RANGE.unpack_from(data))).low > span.high:
            raise damaged()
        return span, data[_RANGE.size :]

    @property
    def width(self) -> int:
        """The bits that a code needs."""
        return (self.high - self.low).bit_length()

    def without(self, low_bits: int) -> "CodeRange":
        return CodeRange(self.low >> low_bits, self.high >> low_bits)

    def packed_size(self, count: int) -> int:
        return (count * self.width + 7) // 8

    def __bytes__(self) -> bytes:
        return _RANGE.pack(*self)
