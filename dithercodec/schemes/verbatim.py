"""No levels: every sample is stored exactly. Alpha and copied chunks are stored this way too."""

from collections.abc import Iterator

import numpy as np

from dithercodec.dithering.dither_table import Table
from dithercodec.kernels.arrays import Array
from dithercodec.materials.arrangement import Decode, Encode
from dithercodec.materials.literals import Codable
from dithercodec.registry.contracts import Brief
from dithercodec.schemes.scheme import Scheme, Use, no_dither
from dithercodec.signals import fixed_point
from dithercodec.signals.levels import rounded
from dithercodec.signals.signal import Signal, check_finite
from dithercodec.system.pairs import paired, unpaired


class Verbatim(Scheme):
    """The code of an integer counts its units, modulo 2^32. That of a float is its bit pattern."""

    dithers = False

    def in_words(self) -> Iterator[str]:
        return iter(())

    def code_shape(self, samples: tuple[int, ...]) -> tuple[int, ...]:
        """A double takes two codes, low half first."""
        is_double = self.layout.floating and self.layout.depth == 64
        return (*samples[:-1], 2 * samples[-1]) if is_double else samples

    def dither(self, numbers: Array, table: Table, kept: Array | None, frames: range) -> Array:
        return no_dither(numbers.shape)

    def nearest(self, samples: Array, dither: Array | None = None, kept: Array | None = None) -> Array:
        layout = self.layout
        if layout.floating:
            return samples.view(np.int16).astype(np.int32) if layout.depth == 16 else samples.view(np.int32)
        return (samples if layout.unit == 1 else samples // int(layout.unit)).astype(np.int32)

    def codable(self, frame: int, brief: Brief, bound: float | None) -> Codable:
        if self.layout.floating:
            return Codable(brief.low, brief.high)
        low = 0 if self.layout.dtype == np.uint32 else -(2**31)
        return Codable(low, low + 2**32 - 1, np.ones(1))

    def holds(self, signal: Signal) -> bool:
        return True

    def bound(self, use: Use) -> float:
        return 0.0

    def pack(self, codes: Array, dither: Array, kept: Array | None, encode: Encode) -> bytes:
        """No coder can predict bit patterns, so floats are split into whole numbers and a remainder."""
        if not self.layout.floating:
            return encode(codes, dither)
        whole, remainder = fixed_point.split(self._floats(codes))
        return paired(encode(whole, no_dither(whole.shape)), remainder)

    def unpack(self, data: bytes, dither: Array, kept: Array | None, decode: Decode) -> Array:
        if not self.layout.floating:
            return decode(data, dither)
        data, remainder = unpaired(data)
        whole = decode(data, no_dither((*dither.shape[:-1], self.layout.dithered_channels)))
        return self.nearest(fixed_point.join(whole, remainder, self.layout.dtype))

    def for_coder(self, data: bytes, shape: tuple[int, ...]) -> tuple[bytes, tuple[int, ...]]:
        return unpaired(data)[0] if self.layout.floating else data, shape

    def samples(self, positions: Array) -> Array:
        layout = self.layout
        if layout.floating:
            return check_finite(self._floats(positions), 0)
        return positions.astype(np.uint32) if layout.dtype == np.uint32 else rounded(positions, layout, 0, layout.unit)

    def _floats(self, codes: Array) -> Array:
        return np.ascontiguousarray(codes, np.int16 if self.layout.depth == 16 else np.int32).view(self.layout.dtype)
