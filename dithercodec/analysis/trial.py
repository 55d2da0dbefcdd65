"""One run of a pipeline, in memory: its codes, its output, and the real bytes of its file."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from dithercodec.codec import encoder
from dithercodec.codec.codes import Quantized, quantized
from dithercodec.codec.planner import make_plan
from dithercodec.config.settings import Settings
from dithercodec.errors.notices import collecting
from dithercodec.kernels.arrays import Array
from dithercodec.signals.entropy import entropy
from dithercodec.signals.signal import Signal, loaded

_Tally = tuple[Array, Array]
"""Values, and how often each occurs."""


class Trial:
    """A pipeline run on a signal in memory. Each result is computed when it is first asked for."""

    def __init__(self, settings: Settings, signal: Signal, threads: int | None = 1) -> None:
        self.settings, self.plan, self._threads = settings, make_plan(settings, signal, "encode"), threads

    @cached_property
    def output(self) -> Signal:
        return loaded(encoder.output(self.plan, self._threads))

    @cached_property
    def data(self) -> bytes:
        with collecting():  # no file is written, so none loses its metadata
            return b"".join(encoder.encode(self.plan, self._threads))

    @cached_property
    def code_entropy(self) -> float:
        """The entropy of the numbers that the scheme stores, in bits per code."""
        scheme = self.plan.recipe.scheme

        def tallies(item: Quantized) -> list[tuple[_Tally, float]]:
            return [(_tally(values), share) for values, share in scheme.symbols(item.chunk.codes, item.chunk.kept)]

        by_kind = zip(*quantized(self.plan).then(tallies).run(self._threads), strict=True)
        return sum(chunks[0][1] * _entropy_of(tally for tally, _ in chunks) for chunks in by_kind)

    def has_codes_of(self, other: "Trial") -> bool:
        """Whether two trials that differ only in their reconstructor have the same codes.

        With feedback or an error bound, they may not.
        """
        ours, theirs = self.plan.recipe, other.plan.recipe
        has_same_levels = ours.levels == theirs.levels and not self.plan.others
        return has_same_levels and ours.bound is not None and self.plan.may_copy == other.plan.may_copy


def _tally(values: Array) -> _Tally:
    low, high = int(values.min()), int(values.max())
    if high - low > values.size:
        return np.unique(values, return_counts=True)
    return np.arange(low, high + 1), np.bincount(values.ravel() - low)


def _entropy_of(tallies: Iterable[_Tally]) -> float:
    values, counts = map(np.concatenate, zip(*tallies, strict=True))
    _, which_value = np.unique(values, return_inverse=True)
    return entropy(np.bincount(which_value, counts))
