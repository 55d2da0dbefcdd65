from dataclasses import dataclass

from dithercodec import Array
from dithercodec_builtin.coders import context_kernel
from dithercodec_builtin.coders.framing import CodeRange
from dithercodec_builtin.coders.modelled import Modelled


@dataclass(frozen=True)
class Context(Modelled):
    """The smallest files: adaptive prediction and a range coder, with the dither known and so free."""

    chunk_samples = 3 << 19

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> bytes | None:
        return context_kernel.encode(codes, dither, span)

    def expand(self, data: bytes, dither: Array, span: CodeRange) -> Array | None:
        return context_kernel.decode(data, dither, span)
