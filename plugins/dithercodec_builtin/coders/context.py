from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders import context_kernel, drawn, tabled
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Model, Modelled

FEW_BYTES, FEW_BITS = 1 << 14, 1.25
PROBED_SAMPLES, FEWEST_PROBES = 1 << 13, 1 << 10


@dataclass(frozen=True)
class Context(Modelled):
    """The smallest files: for each chunk the model that suits it, with the dither known and so free."""

    expanders: ClassVar = {
        Model.OWN: context_kernel.decode,
        Model.NOISY: partial(context_kernel.decode, noisy=True),
        **tabled.EXPANDERS,
        **drawn.EXPANDERS,
    }

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        return {2: _sound, 3: _picture, 4: tabled.attempts}[codes.ndim](codes, dither, span)


def _picture(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    if not context_kernel.covers(dither, span):
        return tabled.attempts(codes, dither, span)
    if _is_noisy(codes, dither):
        return {Model.NOISY: context_kernel.encode(codes, dither, span, noisy=True)}
    adaptive = context_kernel.encode(codes, dither, span)
    size = span.packed_size(codes.size) if adaptive is None else len(adaptive)
    by_libraries = drawn.attempts(codes, dither, span) if drawn.seems_drawn(codes, dither, span, size) else {}
    return {Model.OWN: adaptive, **by_libraries}


def _is_noisy(codes: Array, dither: Array) -> bool:
    """Whether its fine detail is Gaussian noise of over half a step, rather than edges between smooth areas."""
    apart = min(codes.size // PROBED_SAMPLES + 1, len(codes))
    rows = slice(apart // 2, None, apart)
    if not dither[rows].any():
        return False
    outputs = codes[rows] - dither[rows]
    sizes = np.sort(np.abs(2 * outputs[:, 2:-2] - outputs[:, :-4] - outputs[:, 4:])[dither[rows, 2:-2] != 0])
    if len(sizes) < FEWEST_PROBES:
        return False
    # Such noise has a median of 1.65 deviations, and a ninth decile of 2.44 times that. Photos have 3.5 to 7 times.
    median, decile = sizes[len(sizes) // 2], sizes[len(sizes) * 9 // 10]
    return bool(median > 0.9 and 2.25 * median < decile < 3.2 * median)


def _sound(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    """Stored filters and tables do not pay for themselves in a chunk that takes few bits."""
    solved = tabled.compress(codes, dither, span, thorough=True)
    sparse = solved is None or len(solved) < max(FEW_BYTES, FEW_BITS * codes.size / 8)
    return {Model.TABLED: solved, Model.OWN: context_kernel.encode(codes, dither, span) if sparse else None}
