import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from dithercodec import Brief, Levels, Quantizer, Signal, Track
from dithercodec_builtin.quantizers.cover import Cover

USUAL_STEP = 0.37
"""As a share of the cover. Once the track has rounded it down, its noise is about 20 dB below the cover."""
PRECISION = 23
"""No step is more than so many bits below the peak, which is as fine as 24-bit sound."""


@dataclass(frozen=True)
class Adaptive(Quantizer):
    """A step that follows the music: fine in a pause, and coarse where the sound covers the noise. For `encode`."""

    margin: Annotated[float, Meta(ge=-30, le=60, description="In dB: higher is finer. 6 dB cost about a bit.")] = 0.0

    media = ("audio",)
    defaults: ClassVar = {"dither": "rectangular"}

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        if not (peak := max(-brief.low, brief.high)):
            return None
        cover, share = Cover(signal.layout.rate), USUAL_STEP * 10 ** (-self.margin / 20)
        steps = (share * peak * piece for piece in cover.along(signal, peak))
        return Levels(track=Track(steps, cover.hop, finest=_finest_step(signal, peak)))


def _finest_step(signal: Signal, peak: float) -> float:
    """The spacing of the samples. It is wider than their type's in 16-bit sound that was saved as 24-bit or float."""
    finest, ones = max(signal.layout.unit, math.ldexp(1, math.ceil(math.log2(peak)) - PRECISION), 1e-90), 0
    for block in signal.blocks():
        multiples = block / np.float64(finest)
        ones |= int(np.bitwise_or.reduce(wholes := multiples.astype(np.int32), axis=None))
        if ones & 1 or (wholes != multiples).any():
            return finest
    return finest * (ones & -ones)
