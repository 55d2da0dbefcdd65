from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Levels, Reconstructor


@dataclass(frozen=True)
class Subtractive(Reconstructor):
    """Takes the dither out again: every sample is within half a step of its source."""

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        return np.asarray(codes - dither)

    def spread(self, reach: float) -> float:
        return 0.5
