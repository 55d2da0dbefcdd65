from dataclasses import dataclass
from typing import ClassVar

from dithercodec import Array
from dithercodec_builtin.coders import context_kernel, drawn, tabled
from dithercodec_builtin.coders.framing import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Model, Modelled

FEW_BYTES, FEW_BITS = 1 << 14, 1.25


@dataclass(frozen=True)
class Context(Modelled):
    """The smallest files: for each chunk the model that suits it, with the dither known and so free."""

    expanders: ClassVar = {Model.OWN: context_kernel.decode, **tabled.EXPANDERS, **drawn.EXPANDERS}

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        return (_picture if codes.ndim == 3 else _sound)(codes, dither, span)


def _picture(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    if not context_kernel.covers(dither, span):
        return tabled.attempts(codes, dither, span)
    adaptive = context_kernel.encode(codes, dither, span)
    size = span.packed_size(codes.size) if adaptive is None else len(adaptive)
    by_libraries = drawn.attempts(codes, dither, span) if drawn.seems_drawn(codes, dither, span, size) else {}
    return {Model.OWN: adaptive, **by_libraries}


def _sound(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    """Stored filters and tables do not pay for themselves in a chunk that takes few bits."""
    solved = tabled.compress(codes, dither, span, thorough=True)
    sparse = solved is None or len(solved) < max(FEW_BYTES, FEW_BITS * codes.size / 8)
    return {Model.TABLED: solved, Model.OWN: context_kernel.encode(codes, dither, span) if sparse else None}
