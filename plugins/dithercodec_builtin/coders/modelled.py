"""What `fast` and `context` share: a chunk that their model cannot shrink is stored as `raw` stores it."""

from abc import abstractmethod

import numpy as np

from dithercodec import Array, Coder
from dithercodec_builtin.coders.framing import CodeRange, damaged
from dithercodec_builtin.coders.raw import Raw


class Modelled(Coder):
    """The length tells the two forms apart, since modelled data is always shorter than the packed codes."""

    @abstractmethod
    def compress(self, codes: Array, dither: Array, span: CodeRange) -> bytes | None:
        """The modelled data, or None to give up."""

    @abstractmethod
    def expand(self, data: bytes, dither: Array, span: CodeRange) -> Array | None:
        """The codes, or None if the data is damaged."""

    def encode(self, codes: Array, dither: Array) -> bytes:
        span = CodeRange.of(codes)
        if not span.width:
            return Raw().encode(codes, dither)
        unused = _unused_bits(codes, span)
        data = self.compress(codes >> unused if unused else codes, dither, span.without(unused))
        if data is None or 1 + len(data) >= span.packed_size(codes.size):
            return Raw().encode(codes, dither)
        return bytes(span) + bytes([unused]) + data

    def decode(self, data: bytes, dither: Array) -> Array:
        span, rest = CodeRange.split(data)
        if len(rest) >= span.packed_size(dither.size):
            return Raw().decode(data, dither)
        unused = int.from_bytes(rest[:1])
        codes = self.expand(rest[1:], dither, span.without(unused)) if unused < 32 else None
        if codes is None:
            raise damaged()
        return codes << unused if unused else codes


def _unused_bits(codes: Array, span: CodeRange) -> int:
    """The low bits that are zero throughout, as in 16-bit sound saved as 24. They are not modelled."""
    an_end_is_odd = (span.low | span.high) & 1
    if span.width <= 8 or an_end_is_odd:
        return 0
    ones = int(np.bitwise_or.reduce(codes, axis=None))
    lowest_one = ones & -ones
    return lowest_one.bit_length() - 1
