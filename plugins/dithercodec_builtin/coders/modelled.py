"""What `fast` and `context` share: each chunk names its model, or is stored as `raw` stores it if none helps."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field
from enum import IntEnum
from typing import ClassVar, Self

import numpy as np

from dithercodec import Array, Coder
from dithercodec_builtin.coders.code_range import CodeRange, damaged
from dithercodec_builtin.coders.raw import Raw

Expand = Callable[[bytes, Array, CodeRange], Array | None]
"""From a model's data, the dither and the range, to the codes; or to None if the data is damaged."""


class Model(IntEnum):
    OWN = 0
    """The only one that each coder had in format version 1."""
    TABLED = 1
    WEBP = 2
    JPEG_XL = 3
    ZSTD = 4
    NOISY = 5
    NOISY_WITH_EDGES = 6
    GAUSSIAN = 7
    PHOTO = 7
    """The last number is that of GAUSSIAN for sound, and of this for pictures."""


Attempts = dict[Model, bytes | None]
"""The data of each model that was tried, or None where it gave up."""


@dataclass(frozen=True)
class Modelled(Coder):
    """The length tells the two forms apart, since modelled data is always shorter than the packed codes."""

    has_libraries: bool = field(default=True, init=False, repr=False, compare=False)
    """Whether it may try WebP, JPEG XL and Zstandard."""

    chunk_samples = 3 << 19
    most_channels = 16
    takes_frames = True
    expanders: ClassVar[Mapping[int, Expand]]

    @abstractmethod
    def compress(self, codes: Array, dither: Array, span: CodeRange) -> Attempts:
        """Try the models that may suit the chunk."""

    def without_libraries(self) -> Self:
        return self._with("has_libraries", False)

    def _with(self, name: str, value: bool) -> Self:
        coder = copy(self)
        object.__setattr__(coder, name, value)
        return coder

    def encode(self, codes: Array, dither: Array) -> bytes:
        span = CodeRange.of(codes)
        if not span.width:
            return Raw().encode(codes, dither)
        unused = _unused_bits(codes, span)
        attempts = self.compress(codes >> unused if unused else codes, dither, span.without(unused))
        forms = [bytes([32 * model + unused]) + data for model, data in attempts.items() if data is not None]
        best = min(forms, key=len, default=None)
        if best is None or len(best) >= span.packed_size(codes.size):
            return Raw().encode(codes, dither)
        return bytes(span) + best

    def decode(self, data: bytes, dither: Array) -> Array:
        span, rest = CodeRange.split(data)
        if len(rest) >= span.packed_size(dither.size):
            return Raw().decode(data, dither)
        model, unused = divmod(int.from_bytes(rest[:1]), 32)
        is_known = model == Model.TABLED if dither.ndim == 4 else model in self.expanders
        codes = self.expanders[model](rest[1:], dither, span.without(unused)) if is_known else None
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
