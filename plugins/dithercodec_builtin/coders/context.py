import math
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


def _has_gaps(dither: Array) -> bool:
    return math.isnan(dither.max())


def _without_gaps(dither: Array) -> Array:
    """Only the adaptive model for pictures skips gaps. For the others, a gap is a code without dither."""
    return np.where(np.isnan(dither), np.float32(0), dither) if _has_gaps(dither) else dither


def _adaptive(data: bytes, dither: Array, span: CodeRange, *, noisy: bool = False) -> Array | None:
    return context_kernel.decode(data, dither if dither.ndim == 3 else _without_gaps(dither), span, noisy=noisy)


def _tabled(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    return tabled.expand(data, _without_gaps(dither), span)


@dataclass(frozen=True)
class Context(Modelled):
    """The smallest files: for each chunk the model that suits it, with the dither known and so free."""

    skips_gaps = True
    expanders: ClassVar = {
        **tabled.EXPANDERS,
        **drawn.EXPANDERS,
        Model.OWN: _adaptive,
        Model.NOISY: partial(_adaptive, noisy=True),
        Model.TABLED: _tabled,
    }

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        if codes.ndim == 3 and context_kernel.covers(dither, span):
            return _picture(codes, dither, span)
        return (_sound if codes.ndim == 2 else tabled.attempts)(codes, _without_gaps(dither), span)


def _picture(codes: Array, dither: Array, span: CodeRange) -> Attempts:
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
    sizes = sizes[: np.searchsorted(sizes, np.inf)]  # without gaps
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
