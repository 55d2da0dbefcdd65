from dataclasses import dataclass
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Brief, ConfigError, Levels, Quantizer, Signal
from dithercodec_builtin.quantizers.codebooks import USUAL_BITS, codebook


@dataclass(frozen=True)
class MuLaw(Quantizer):
    """Levels that crowd towards silence or black, so that the error grows with the signal."""

    bits: Annotated[int, Meta(ge=1, le=16, description="Bits per sample; by default at most 8.")] | None = None
    mu: Annotated[float, Meta(ge=0.01, le=100_000, description="How strongly the levels crowd.")] = 255.0

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        layout, bits = signal.layout, self.bits or min(brief.bits, USUAL_BITS)
        if layout.medium == "image" and (layout.floating or layout.signed or layout.depth > 16):
            raise ConfigError("mu-law is for sound, and for unsigned pictures of up to 16 bits, which have a black")
        if bits >= layout.depth:
            return None
        if layout.medium == "image":
            return codebook(layout.full_scale * self._curve(2**bits - 1), layout)
        if bits < 2:
            raise ConfigError("mu-law needs at least 2 bits for sound: a level at zero, and one on each side")
        # As in PCM, the negative side has one level more. Floating-point overs stretch the curve.
        low, high = min(layout.range[0], brief.low), max(layout.range[1], brief.high)
        half = 2 ** (bits - 1)
        return codebook(np.concatenate([low * self._curve(half), high * self._curve(half - 1)]) + 0.0, layout)

    def _curve(self, cells: int) -> Array:
        """From 0 to 1, rounded so that the last bit of a logarithm cannot change a level."""
        return np.asarray(np.round(np.expm1(np.log1p(self.mu) * np.arange(cells + 1) / cells) / self.mu, 12))
