"""Pictures and stacks of numbers on no fixed scale, as instruments give them: floats, signed integers, 12 bits."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dithercodec.errors.exceptions import ConfigError
from dithercodec.kernels.arrays import Array
from dithercodec.materials.literals import Codable, out_of_reach, within
from dithercodec.materials.material import AddedNoise, Job
from dithercodec.materials.stack import Stack
from dithercodec.signals.layout import Layout
from dithercodec.signals.signal import Signal, Tag, present
from dithercodec.signals.steps import Steps

EXACT_FLOAT_CHUNK = 1 << 19
"""In samples. Splitting exact floats into codes takes much memory."""
LARGEST_WHOLE = 2**36
"""Up to this, arithmetic in doubles decides every tie between whole numbers rightly."""


class Measurement(Stack):
    has_literals = True
    may_be_copied = False
    may_be_drawn = False

    def default_bits(self, job: Job) -> int:
        return min(self.layout.depth, 16)

    def check_reduce(self, asked: Mapping[str, Any]) -> None:
        """An error bound or the noise can set a step. But without a white, no lower depth shows the same picture."""
        bits = asked.get("bits")
        if not asked or (isinstance(bits, int) and bits < self.layout.depth):
            raise ConfigError(
                f"{self.layout} has no black and white, so it cannot be reduced to a number of bits. "
                "Give --max-error, or use encode"
            )

    def needs_picks(self, job: Job) -> bool:
        return True

    def extremes(self, so_far: list[float], block: Array, no_data: float | None) -> list[float]:
        """Those of each block count, since the most extreme may yet turn out to be outliers."""
        ends = [float(block.min()), float(block.max())]
        if not all(math.isfinite(end) and end != no_data for end in ends):
            values = block[present(block, no_data)]
            ends = [float(values.min()), float(values.max())] if values.size else []
        so_far += ends
        return so_far

    def usual_range(self, extremes: list[float], picks: Array) -> tuple[float, float]:
        """An outlier lies so far beyond the spread of the picks that it would use up half the digits of a float."""
        values = np.append(extremes, picks)
        middle = np.sort(picks)[len(picks) // 2] / 2 if picks.size else 0  # halves cannot overflow
        distances = np.sort(np.abs(picks[picks / 2 != middle] / 2 - middle))
        if distances.size:
            spread = float(distances[(len(distances) - 1) * 49 // 50])
            values = values[np.abs(values / 2 - middle) <= spread / math.sqrt(max(self.layout.precision, 2**-24))]
        return super().usual_range([float(values.min()), float(values.max())] if values.size else [], picks)

    def holds_readings(self, metadata: tuple[Tag, ...]) -> bool:
        return True

    def for_quantizer(self, signal: Signal, low: float, high: float) -> Signal:
        """NaN and outliers will be stored as they are, so the quantizer is spared them."""
        picture = super().for_quantizer(signal, low, high)

        def pieces() -> Iterator[Array]:
            return (np.where(within(block, low, high), block, block.dtype.type(low)) for block in picture.blocks())

        return replace(picture, _source=pieces)

    def chunk_samples(self, usual: int, is_drawn: bool, may_be_exact: bool) -> int:
        return min(usual, EXACT_FLOAT_CHUNK) if may_be_exact and self.layout.floating else usual

    @property
    def flat_values(self) -> tuple[float, ...]:
        """There is no white, but the masks of all pictures have a number for one."""
        return 0, 0

    @property
    def flat_count(self) -> int:
        return 1

    def keeps_no_data(self, job: Job) -> bool:
        """`reduce` keeps the type, and so has a place for it too."""
        return True

    def literals(self, samples: Array, kept: Array | None, codable: Callable[[], Codable]) -> Iterable[Array]:
        return out_of_reach(samples, kept, codable())

    def bound(self, error: float, peak: float) -> float:
        layout = self.layout
        if not layout.floating:
            return super().bound(error, peak)
        rounded = error + (max(peak, float(np.finfo(layout.dtype).tiny)) + error) * layout.precision
        return min(math.nextafter(rounded, math.inf), self._at_any_size(error))

    def largest_bounded(self, error: float, bound: float | None) -> float:
        layout = self.layout
        if not layout.floating:
            return LARGEST_WHOLE
        if not bound or bound >= self._at_any_size(error):
            return layout.range[1]
        return min((bound - error) / layout.precision - error, layout.range[1])

    def _at_any_size(self, error: float) -> float:
        """Rounding at most doubles an error, since the source is itself a number of the type.

        That holds only if the arithmetic is finer than the type, which it is not for doubles.
        """
        return 2 * error * (1 + 2**-21) if self.layout.depth < 64 else math.inf

    def warn_of(self, noise: AddedNoise) -> None:
        """Its default step follows its own noise, and so cannot drown it."""

    def reduced_layout(self, steps: Steps | None, source: Layout, is_bounded: bool) -> Layout:
        return self.layout

    def filler(self, lines: int) -> Array:
        return np.full((lines, *self.layout.line), np.nan if self.layout.floating else 0, self.layout.dtype)

    def loss_in_words(self, first: int, last: int) -> str:
        return f"{self._rows_in_words(first, last)}, now {'NaN' if self.layout.floating else 0}"
