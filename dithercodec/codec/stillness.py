"""What stands still in a clip: holding its codes, and finding out what a fresh dither costs there."""

from collections.abc import Callable, Sequence
from itertools import count

import numpy as np

from dithercodec.container.records import Payload
from dithercodec.errors.notices import warn
from dithercodec.kernels.arrays import Array
from dithercodec.schemes.scheme import Rule

TRY_EVERY = 16
"""Of the chunks that hardly move, one in so many is also coded with a still dither."""
WORTH_SAYING, LEAST_BYTES = 0.25, 10_000
"""The share of the file that a still dither has to save, and the bytes."""


class Holding:
    """Feedback carries each movement far into what stands still. So a pixel that has not changed keeps its code."""

    def __init__(self) -> None:
        self._before: dict[int, tuple[Array, Array]] = {}

    def around(self, rule: Rule) -> Rule:
        """The rule for the next frame, which is given its bands in order."""
        bands = count()

        def holding(samples: Array, dither: Array, kept: Array | None) -> Array:
            codes, band = rule(samples, dither, kept), next(bands)
            if band in self._before:
                old_samples, old_codes = self._before[band]
                codes = np.where((samples == old_samples).all(axis=-1, keepdims=True), old_codes, codes)
            self._before[band] = samples, codes.copy()
            return codes

        return holding


class FreshCost:
    """The bytes of a plane's chunks, and an estimate of those that a still dither would save."""

    def __init__(self) -> None:
        self.size = self._quiet = self._quiet_chunks = self._tried = self._saved = 0

    def add(self, payload: Payload, size_if_still: Callable[[], int] | None) -> Payload:
        """`size_if_still` is given for a chunk that hardly moves. The payload passes through."""
        self.size += payload.size
        if size_if_still:
            if not self._quiet_chunks % TRY_EVERY:
                self._tried += payload.size
                self._saved += payload.size - size_if_still()
            self._quiet += payload.size
            self._quiet_chunks += 1
        return payload

    @property
    def saving(self) -> float:
        return self._quiet * self._saved / max(self._tried, 1)


def warn_of(costs: Sequence[FreshCost]) -> None:
    size, saving = sum(each.size for each in costs), sum(each.saving for each in costs)
    if saving >= max(WORTH_SAYING * size, LEAST_BYTES):
        warn(
            "it hardly moves, so the same dither in every frame would make it about "
            f"{round(100 * saving / size, -1):.0f}% smaller. Give --still for that, or --fresh to leave it so"
        )
