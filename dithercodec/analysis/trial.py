"""One run of a pipeline, in memory: its codes, its output, and the real bytes of its file."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dithercodec.codec import encoding
from dithercodec.codec.chunks import Chunk
from dithercodec.codec.planning import make_plan
from dithercodec.codec.quantizing import quantized
from dithercodec.config.settings import Settings
from dithercodec.signals.entropy import entropy
from dithercodec.signals.layout import Array
from dithercodec.signals.notices import collecting
from dithercodec.signals.signal import Signal, loaded
from dithercodec.signals.vectors import Vectors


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
        """For a lattice, of what is stored: whole sides, and a grid for each vector."""

        def tally(values: Array) -> tuple[Array, Array]:
            low, high = int(values.min()), int(values.max())
            if high - low > values.size:
                return np.unique(values, return_counts=True)
            return np.arange(low, high + 1), np.bincount(values.ravel() - low)

        def entropy_of(values_in: Callable[[Chunk], Array]) -> float:
            tallies = quantized(self.plan).then(lambda item: tally(values_in(item.chunk))).run(self._threads)
            values, counts = map(np.concatenate, zip(*tallies, strict=True))
            _, which_value = np.unique(values, return_inverse=True)
            return entropy(np.bincount(which_value, counts))

        if not (lattice := self.plan.recipe.lattice):
            return entropy_of(lambda chunk: chunk.codes)
        of_grids = entropy_of(lambda chunk: Vectors(lattice, chunk.codes.shape, chunk.kept).grids(chunk.codes))
        return entropy_of(lambda chunk: chunk.codes >> 1) + of_grids / lattice.size

    def has_codes_of(self, other: "Trial") -> bool:
        """For two trials that differ only in their reconstructor: feedback and `max-error` depend on it."""
        ours, theirs = self.plan.recipe, other.plan.recipe
        return ours.levels == theirs.levels and ours.bound is not None and self.plan.may_copy == other.plan.may_copy
