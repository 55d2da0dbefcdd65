from dataclasses import dataclass

from dithercodec import Array, Coder
from dithercodec_builtin.coders import bits
from dithercodec_builtin.coders.code_range import CodeRange, damaged


@dataclass(frozen=True)
class Raw(Coder):
    """The codes bit-packed, with no compression: the baseline, and the simplest to decode elsewhere."""

    def encode(self, codes: Array, dither: Array) -> bytes:
        span = CodeRange.of(codes)
        return bytes(span) + bits.pack(codes.ravel(), span.low, span.width)

    def decode(self, data: bytes, dither: Array) -> Array:
        span, packed = CodeRange.split(data)
        if len(packed) != span.packed_size(dither.size):
            raise damaged()
        return bits.unpack(packed, dither.size, span.low, span.width).reshape(dither.shape)
