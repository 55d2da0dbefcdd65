from dataclasses import dataclass

import numpy as np

from dithercodec import Array, Layout, Levels, Reconstructor
from dithercodec_builtin.reconstructors.subtractive_kernel import subtract


@dataclass(frozen=True)
class Subtractive(Reconstructor):
    """Takes the dither out again: every sample is within half a step of its source."""

    def reconstruct(self, codes: Array, dither: Array, levels: Levels, layout: Layout) -> Array:
        # A float32 is twice as fast, and holds positions below 256 exactly.
        even = not (levels.codebook or levels.lattice or levels.channel_steps or levels.curve)
        few = layout.has_white and even and layout.full_scale < 128 * levels.step
        dtype = np.float32 if few else np.float64
        if codes.dtype == np.int32 and dither.dtype == np.float32 and codes.shape == dither.shape:
            return subtract(codes, dither, dtype)
        return np.asarray(np.subtract(codes, dither, dtype=dtype))

    def spread(self, reach: float) -> float:
        return 0.5
