from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Levels, Reconstructor


@dataclass(frozen=True)
class Subtractive(Reconstructor):
    """Takes the dither out again: every sample is within half a step of its source."""

    only_subtracts = True

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        return np.asarray(np.subtract(codes, dither, dtype=float))

    def spread(self, reach: float) -> float:
        return 0.5
