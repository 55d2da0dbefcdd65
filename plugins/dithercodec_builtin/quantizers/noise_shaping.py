from dataclasses import dataclass
from functools import cache
from typing import Annotated

import numpy as np
from msgspec import Meta

from dithercodec import Array, Brief, ConfigError, Feedback, Layout, Levels, Quantizer, Signal
from dithercodec_builtin.quantizers import shaping_kernel
from dithercodec_builtin.quantizers.uniform import Bits, even_levels

LOWEST_RATE = 8_000
ORDER = 24
CONTRAST = 48
"""In dB: the threshold curve is cut off this far above its lowest point, which limits the total noise."""

Coefficient = Annotated[float, Meta(ge=-100, le=100)]


@dataclass(frozen=True)
class NoiseShaping(Quantizer):
    """Feeds the error back so that the noise moves to where hearing is least keen. No error bound holds."""

    bits: Bits | None = None
    strength: (
        Annotated[
            float, Meta(ge=0, le=1.5, description="0 is flat noise; 1, if not given, follows the threshold of hearing.")
        ]
        | None
    ) = None
    coefficients: (
        Annotated[
            tuple[Coefficient, ...],
            Meta(
                min_length=1,
                max_length=64,
                description="Your own filter: the noise is shaped by 1 - c1 z^-1 - c2 z^-2 ...",
            ),
        ]
        | None
    ) = None

    media = ("audio",)
    alternatives = (("strength",), ("coefficients",))

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strength is not None and self.coefficients:
            raise ConfigError("give strength or coefficients, not both")

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        return even_levels(signal.layout, self.bits or brief.bits, brief)

    def feedback(self, layout: Layout, brief: Brief) -> Feedback:
        if not self.coefficients and layout.rate < LOWEST_RATE:
            raise ConfigError(
                f"noise-shaping designs filters for 8 kHz and up, not {layout.rate} Hz. Give your own coefficients"
            )
        taps = np.array(self.coefficients or design(layout.rate, 1.0 if self.strength is None else self.strength))
        owed = np.zeros((layout.channels, len(taps)))
        # The error is taken before any clipping, so it never exceeds half a step plus the dither, and
        # a filter without recursion cannot run away.
        return lambda positions, dither: shaping_kernel.shape(positions, dither, taps, owed, brief.subtracted)


def hearing_threshold(hertz: Array) -> Array:
    """Terhardt's approximation of the threshold in quiet, in dB."""
    khz = np.maximum(hertz, 20) / 1000
    return np.asarray(3.64 * khz**-0.8 - 6.5 * np.exp(-0.6 * (khz - 3.3) ** 2) + 1e-3 * khz**4)


@cache
def design(rate: int, strength: float) -> tuple[float, ...]:
    """The filter with the least noise as weighted by hearing: the linear predictor of that weighting."""
    threshold = hearing_threshold(np.linspace(0, rate / 2, 4097))
    weight = 10 ** (-strength * np.minimum(threshold - threshold.min(), CONTRAST) / 10)
    correlation, lags = np.fft.irfft(weight), np.arange(ORDER)
    taps = np.linalg.solve(correlation[abs(lags[:, None] - lags)], correlation[1 : ORDER + 1])
    return tuple(np.rint(taps * 2**16) / 2**16)  # rounded, so that every machine finds the same filter
