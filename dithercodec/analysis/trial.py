"""One run of a pipeline, in memory: its codes, its output, and the real bytes of its file."""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from dithercodec.codec import encoding
from dithercodec.codec.chunks import Chunk
from dithercodec.codec.planning import make_plan
from dithercodec.codec.quantizing import quantized
from dithercodec.codec.reconstructing import reconstructed
from dithercodec.config.settings import Settings
from dithercodec.signals.entropy import entropy
from dithercodec.signals.layout import Array
from dithercodec.signals.notices import collecting
from dithercodec.signals.signal import Signal, loaded


class Trial:
    """Each result is computed when it is first asked for. The coder is lossless, so `output` skips it."""

    def __init__(self, settings: Settings, signal: Signal, threads: int | None = 1) -> None:
        self.settings, self.plan, self._threads = settings, make_plan(settings, signal, "encode"), threads

    @cached_property
    def output(self) -> Signal:
        plan = self.plan

        def pieces() -> Iterator[Array]:
            return quantized(plan).then(partial(reconstructed, plan.recipe, plan.reconstructor)).run(self._threads)

        return loaded(Signal(plan.recipe.layout, pieces))

    @cached_property
    def data(self) -> bytes:
        with collecting():  # no file is written, so none loses its metadata
            return b"".join(encoding.encode(self.plan, self._threads))

    @cached_property
    def code_entropy(self) -> float:
        def tally(chunk: Chunk) -> tuple[Array, Array]:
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
        return ours.levels == theirs.levels and ours.bound is not None
