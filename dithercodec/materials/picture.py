"""A single picture whose samples run from black to white: a photo, a scan or a screenshot."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.materials.material import AddedNoise, Job, Material
from dithercodec.signals.drawn import DRAWN_BITS, packed_bits
from dithercodec.signals.layout import Layout, has_one_axis
from dithercodec.signals.noise import Noise
from dithercodec.signals.signal import Signal
from dithercodec.signals.steps import Steps

DRAWN_CHUNK_PIXELS, DRAWN_CHUNK_SAMPLES = 1 << 22, 3 << 22
"""The limits of a drawn picture's chunk. They are high, because each chunk of text has to spell its letters anew."""
FEW_SAMPLES = 1 << 14
"""A chunk of no more is so quick to code that it is always tried exact too."""
LARGE_PHOTO = 1 << 18
"""In samples to a chunk."""
FAINT_SHARE = 0.26
"""A picture is faint if it uses less of its range. 14 bits of 16 still count."""
DROWNING_STEP = 4
"""In deviations of the picture's own noise."""


class Picture(Material):
    usual_format = "png"
    smallest_flat_area = 16
    may_be_copied = True
    may_be_drawn = True

    @classmethod
    def defaults(cls, job: Job) -> dict[str, Any]:
        if job == "reduce":
            return {"dither": "rectangular", "pattern": "blue"}
        return {"dither": {"name": "l1", "lambda": 1}, "pattern": "white", "keep-flat": True}

    def default_bits(self, job: Job) -> int:
        return 8 if self.layout.depth > 8 else 4

    @property
    def has_colours(self) -> bool:
        return self.layout.has_white and not (self.layout.bands or self.layout.plane)

    def needs_picks(self, job: Job) -> bool:
        return job == "encode" and self.layout.depth > 8

    def noise_of(self, signal: Signal) -> Noise:
        return Noise(signal)

    def chunk_samples(self, usual: int, is_drawn: bool, may_be_exact: bool) -> int:
        if is_drawn and may_be_exact and self.layout.frame_count == 1:
            return min(8 * usual, DRAWN_CHUNK_PIXELS * self.layout.channels, DRAWN_CHUNK_SAMPLES)
        return usual

    @property
    def has_awkward_shape(self) -> bool:
        return has_one_axis(self.layout)

    def is_large_photo(self, chunk_lines: int) -> bool:
        """Deep grey is more likely a scan or a micrograph, which would get no smaller."""
        layout = self.layout
        is_deep_grey = layout.depth > 8 and layout.dithered_channels == 1
        return not is_deep_grey and min(chunk_lines, layout.height) * math.prod(layout.line) >= LARGE_PHOTO

    def is_worth_copying(self, frames: list[Array], size: int, is_drawn: bool) -> bool:
        """A quick estimate spares photos the second try."""
        samples = frames[0]
        if is_drawn or samples.size <= FEW_SAMPLES:
            return True
        bits = 8 * (size // len(frames)) / samples.size
        return packed_bits(samples) < max(DRAWN_BITS, bits + min(bits, 1))

    @property
    def flat_values(self) -> tuple[float, ...]:
        return self.layout.black, self.layout.white

    def warn_of(self, noise: AddedNoise) -> None:
        """A camera's 16 bits often hold a faint picture, which 8 bits of the whole range would drown."""
        picks = noise.picks
        if not (noise.is_default and noise.own and picks.size):
            return
        low, high = np.sort(picks)[[len(picks) // 1000, -1 - len(picks) // 1000]]
        is_faint = high - low < FAINT_SHARE * self.layout.full_scale
        if is_faint and 0 < (deviation := np.median(noise.own())) < noise.step / DROWNING_STEP:
            warn(
                f"its samples use only {low:.0f} to {high:.0f} of 16 bits, and the default step of {noise.step:.0f} "
                f"is far above their noise of {deviation:.3g}. To keep faint detail, give --per-sigma 4 or --max-error"
            )

    def reduced_layout(self, steps: Steps | None, source: Layout, is_bounded: bool) -> Layout:
        layout = self.layout
        if steps is None or steps.origin:
            return layout
        bits = {2**bits - 1.0: bits for bits in range(1, 9)}.get(round(layout.full_scale / steps.finest, 9))
        if bits in (1, 2, 4) and layout.channels == 1:
            return replace(layout, depth=bits)
        # The levels of 3, 5, 6 and 7 bits lie between 8-bit values. Rounding them would add to a promised error.
        fits_a_byte = bits in (1, 2, 4, 8) if is_bounded else bits is not None
        return replace(layout, depth=8) if fits_a_byte else layout

    @property
    def states_levels(self) -> bool:
        return self.layout.depth <= 8 and self.layout.has_white and not self.layout.plane

    def filler(self, lines: int) -> Array:
        layout, samples = self.layout, super().filler(lines)
        samples[...] = layout.full_scale  # opaque
        samples[..., : layout.dithered_channels] = layout.unit * 2 ** (layout.depth - 1)
        return samples

    def loss_in_words(self, first: int, last: int) -> str:
        return f"{self._rows_in_words(first, last)}, now grey"

    def _rows_in_words(self, first: int, last: int) -> str:
        if not self.layout.frame_axes:
            return f"rows {first} to {last}"
        ends = (divmod(line, self.layout.height) for line in (first, last))
        return " to ".join(f"frame {frame}, row {row}" for frame, row in ends)
