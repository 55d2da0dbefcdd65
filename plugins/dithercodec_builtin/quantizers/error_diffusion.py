from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from dithercodec import Array, Brief, ConfigError, Feedback, Layout, Levels, Quantizer, Signal
from dithercodec_builtin.quantizers.diffusion_kernel import Diffuser
from dithercodec_builtin.quantizers.uniform import Bits, ChannelBits, even_levels

# The pixel in hand is in the middle of the first row. Then the divisor: Atkinson drops a quarter of the error.
KERNELS = {
    "floyd-steinberg": (((0, 0, 7), (3, 5, 1)), 16),
    "atkinson": (((0, 0, 0, 1, 1), (0, 1, 1, 1, 0), (0, 0, 1, 0, 0)), 8),
    "jarvis": (((0, 0, 0, 7, 5), (3, 5, 7, 5, 3), (1, 3, 5, 3, 1)), 48),
    "stucki": (((0, 0, 0, 8, 4), (2, 4, 8, 4, 2), (1, 2, 4, 2, 1)), 42),
    "sierra": (((0, 0, 0, 5, 3), (2, 4, 5, 4, 2), (0, 2, 3, 2, 0)), 32),
}
KernelName = Literal["floyd-steinberg", "atkinson", "jarvis", "stucki", "sierra"]
Rows = Annotated[tuple[tuple[Annotated[float, Meta(ge=0, le=1e6)], ...], ...], Meta(min_length=1, max_length=8)]


@dataclass(frozen=True)
class ErrorDiffusion(Quantizer):
    """Passes each pixel's error on to its neighbours: the sharpest pictures at 1 and 2 bits. No error bound holds."""

    bits: Bits | ChannelBits | None = None
    kernel: Annotated[
        KernelName | Rows,
        Meta(
            description="A name, or rows of weights with the pixel in the middle of the first: [[0, 0, 7], [3, 5, 1]]."
        ),
    ] = "floyd-steinberg"
    divisor: (
        Annotated[float, Meta(gt=0, description="What the weights are divided by; by default their sum.")] | None
    ) = None
    serpentine: Annotated[bool, Meta(description="Run every second row from right to left.")] = True

    media = ("image",)
    defaults = MappingProxyType({"dither": "none", "reconstruct": "plain"})

    def __post_init__(self) -> None:
        super().__post_init__()
        self._weights()

    @property
    def streams(self) -> bool:
        return True

    def levels(self, signal: Signal, brief: Brief) -> Levels | None:
        if brief.subtracted:
            raise ConfigError(
                "error diffusion has already made up for its dither, and subtracting it would add noise. "
                "Use the reconstructor 'plain'"
            )
        if brief.palette:
            return Levels(palette=brief.palette)
        return even_levels(signal.layout, self.bits or brief.bits, brief)

    def feedback(self, layout: Layout, brief: Brief) -> Feedback:
        inks = brief.palette.points if brief.palette else None
        return Diffuser(self._weights(), self.serpentine, layout.shape[1], layout.dithered_channels, inks)

    def _weights(self) -> Array:
        rows, usual = KERNELS[self.kernel] if isinstance(self.kernel, str) else (self.kernel, 0)
        width, total = len(rows[0]), sum(map(sum, rows))
        if width not in (1, 3, 5, 7) or any(len(row) != width for row in rows):
            raise ConfigError("the rows of a kernel must all have 1, 3, 5 or 7 weights")
        if any(rows[0][: width // 2 + 1]) or not total:
            raise ConfigError(
                "a kernel needs some weight, and none up to the middle of its first row: those pixels are done"
            )
        if self.divisor and self.divisor < total - 1e-9:
            raise ConfigError(
                f"with a divisor below {total:g}, the sum of the weights, the error would grow without end"
            )
        return np.asarray(np.array(rows) / (self.divisor or usual or total), np.float32)
