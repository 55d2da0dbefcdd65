"""One run of a pipeline, in memory: its codes, its output, and the real bytes of its file."""

from functools import cached_property

import numpy as np

from dithercodec.codec import encoding
from dithercodec.codec.planning import make_plan
from dithercodec.codec.quantizing import Quantized, quantized
from dithercodec.config.settings import Settings
from dithercodec.signals.entropy import entropy
from dithercodec.signals.layout import Array
from dithercodec.signals.notices import collecting
from dithercodec.signals.signal import Signal, loaded


class Trial:
    """Each result is computed when it is first asked for."""

    def __init__(self, settings: Settings, signal: Signal, threads: int | None = 1) -> None:
        self.settings, self.plan, self._threads = settings, make_plan(settings, signal, "encode"), threads

    @cached_property
    def output(self) -> Signal:
        return loaded(encoding.output(self.plan, self._threads))

    @cached_property
    def data(self) -> bytes:
        with collecting():  # no file is written, so none loses its metadata
            return b"".join(encoding.encode(self.plan, self._threads))

    @cached_property
    def code_entropy(self) -> float:
        def tally(item: Quantized) -> tuple[Array, Array]:
            chunk = item.chunk
            low, high = int(chunk.codes.min()), int(chunk.codes.max())
            if high - low > chunk.codes.size:
                return np.unique(chunk.codes, return_counts=True)
            return np.arange(low, high + 1), np.bincount(chunk.codes.ravel() - low)

        tallies = quantized(self.plan).then(tally).run(self._threads)
        codes, counts = map(np.concatenate, zip(*tallies, strict=True))
        _, which_code = np.unique(codes, return_inverse=True)
        return entropy(np.bincount(which_code, counts))

    def has_codes_of(self, other: "Trial") -> bool:
        """For two trials that differ only in their reconstructor: feedback and `max-error` depend on it."""
        ours, theirs = self.plan.recipe, other.plan.recipe
        return ours.levels == theirs.levels and ours.bound is not None and self.plan.may_copy == other.plan.may_copy
