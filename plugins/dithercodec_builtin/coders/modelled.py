"""What `fast` and `context` share: a chunk that their model cannot shrink is stored as `raw` stores it."""

from abc import abstractmethod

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
        data = self.compress(codes, dither, span) if span.width else None
        if data is None or len(data) >= span.packed_size(codes.size):
            return Raw().encode(codes, dither)
        return bytes(span) + data

    def decode(self, data: bytes, dither: Array) -> Array:
        span, modelled = CodeRange.split(data)
        if len(modelled) >= span.packed_size(dither.size):
            return Raw().decode(data, dither)
        codes = self.expand(modelled, dither, span)
        if codes is None:
            raise damaged()
        return codes
