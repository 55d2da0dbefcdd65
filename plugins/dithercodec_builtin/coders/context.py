import math
from dataclasses import dataclass, field
from functools import partial
from typing import ClassVar, Self

import numpy as np

from dithercodec import Array
from dithercodec_builtin.coders import context_kernel, drawn, gaussian, photo, tabled
from dithercodec_builtin.coders.code_range import CodeRange
from dithercodec_builtin.coders.modelled import Attempts, Model, Modelled

FEW_BYTES, FEW_BITS = 1 << 14, 1.25
PROBED_SAMPLES, FEWEST_PROBES = 1 << 13, 1 << 10
EDGE = 9
"""A texture of so many times the median detail is three times what noise has."""


def _has_gaps(dither: Array) -> bool:
    return math.isnan(dither.max())


def _without_gaps(dither: Array) -> Array:
    """Only the adaptive model for pictures skips gaps. For the others, a gap is a code without dither."""
    return np.where(np.isnan(dither), np.float32(0), dither) if _has_gaps(dither) else dither


def _adaptive(data: bytes, dither: Array, span: CodeRange, *, noisy: bool = False) -> Array | None:
    return context_kernel.decode(data, dither if dither.ndim == 3 else _without_gaps(dither), span, noisy=noisy)


def _tabled(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    return tabled.expand(data, _without_gaps(dither), span)


def _with_edges(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    edge = int.from_bytes(data[:2], "little")
    return context_kernel.decode(data[2:], dither, span, noisy=True, edge=edge) if dither.ndim == 3 else None


def _gaussian_or_photo(data: bytes, dither: Array, span: CodeRange) -> Array | None:
    return (photo.expand if dither.ndim == 3 else gaussian.expand)(data, _without_gaps(dither), span)


@dataclass(frozen=True)
class Context(Modelled):
    """The smallest files: for each chunk the model that suits it, with the dither known and so free."""

    has_new_models: bool = field(default=False, init=False, repr=False, compare=False)

    skips_gaps = True
    expanders: ClassVar = {
        **tabled.EXPANDERS,
        **drawn.EXPANDERS,
        Model.OWN: _adaptive,
        Model.TABLED: _tabled,
        Model.NOISY: partial(_adaptive, noisy=True),
        Model.NOISY_WITH_EDGES: _with_edges,
        Model.GAUSSIAN: _gaussian_or_photo,
    }

    def with_new_models(self) -> Self:
        return self._with("has_new_models", True)

    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        if codes.ndim == 3 and context_kernel.covers(dither, span):
            return _picture(codes, dither, span, self.has_new_models, self.has_libraries)
        dither = _without_gaps(dither)
        if codes.ndim > 2:
            return tabled.attempts(codes, dither, span, self.has_libraries)
        attempts = _sound(codes, dither, span)
        if self.has_new_models and _least_size(attempts, codes, span) < gaussian.MOST_BYTES:
            attempts[Model.GAUSSIAN] = gaussian.compress(codes, dither, span)
        return attempts


def _picture(codes: Array, dither: Array, span: CodeRange, has_new_models: bool, has_libraries: bool) -> Attempts:
    """In colour, the model for photos is about as good as those for noise, and far quicker."""
    is_photo = has_new_models and photo.suits(dither, span) and not _has_gaps(dither)
    is_colour_photo = is_photo and codes.shape[2] == 3
    if not is_colour_photo and (in_noise := _in_noise(codes, dither, span, has_new_models)):
        return in_noise
    attempts = _photo(codes, dither, span) if is_photo else {Model.OWN: context_kernel.encode(codes, dither, span)}
    is_drawn = has_libraries and drawn.seems_drawn(codes, dither, span, _least_size(attempts, codes, span))
    return attempts | (drawn.attempts(codes, dither, span) if is_drawn else {})


def _photo(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    """The tables take some 600 bytes. Where that may matter, the slower model is tried, and wins if it saves enough."""
    by_tables = photo.compress(codes, dither, span)
    if by_tables and len(by_tables) >= photo.SURE_BYTES:
        return {Model.PHOTO: by_tables}
    adaptive = context_kernel.encode(codes, dither, span)
    is_near = by_tables and adaptive and len(by_tables) < photo.TOLERANCE * len(adaptive)
    return {Model.PHOTO: by_tables, Model.OWN: None if is_near else adaptive}


def _in_noise(codes: Array, dither: Array, span: CodeRange, has_new_models: bool) -> Attempts:
    """No attempt, unless the picture is mostly noise.

    Gaussian noise of over half a step has a median detail of 1.65 deviations, an upper quartile of 1.7 times that,
    and a ninth decile of 2.44 times. The ninth decile of a photo is 3.5 to 7 times its median.
    """
    median, quartile, decile = _fine_detail(codes, dither)
    if has_new_models and median > 0.9 and 1.6 * median < quartile < 2.1 * median:
        edge = min(round(EDGE * median), 65535)
        data = context_kernel.encode(codes, dither, span, noisy=True, edge=edge)
        return {Model.NOISY_WITH_EDGES: data and edge.to_bytes(2, "little") + data}
    if median > 0.9 and 2.25 * median < decile < 3.2 * median:
        return {Model.NOISY: context_kernel.encode(codes, dither, span, noisy=True)}
    return {}


def _fine_detail(codes: Array, dither: Array) -> list[float]:
    """The median, the upper quartile and the ninth decile of its size, in steps. Zeros, if too little is dithered."""
    apart = min(codes.size // PROBED_SAMPLES + 1, len(codes))
    rows = slice(apart // 2, None, apart)
    if not dither[rows].any():
        return [0, 0, 0]
    outputs = codes[rows] - dither[rows]
    sizes = np.sort(np.abs(2 * outputs[:, 2:-2] - outputs[:, :-4] - outputs[:, 4:])[dither[rows, 2:-2] != 0])
    count = np.searchsorted(sizes, np.inf)  # without gaps
    return [float(sizes[count * share // 20]) if count >= FEWEST_PROBES else 0 for share in (10, 15, 18)]


def _sound(codes: Array, dither: Array, span: CodeRange) -> Attempts:
    """Stored filters and tables do not pay for themselves in a chunk that takes few bits."""
    solved = tabled.compress(codes, dither, span, thorough=True)
    sparse = solved is None or len(solved) < max(FEW_BYTES, FEW_BITS * codes.size / 8)
    return {Model.TABLED: solved, Model.OWN: context_kernel.encode(codes, dither, span) if sparse else None}


def _least_size(attempts: Attempts, codes: Array, span: CodeRange) -> int:
    return min((len(data) for data in attempts.values() if data), default=span.packed_size(codes.size))
