"""The rounding of dithered samples to codes."""

import numpy as np

from dithercodec.dithering.vectors import Vectors
from dithercodec.kernels import rounding_kernel
from dithercodec.kernels.arrays import Array
from dithercodec.signals.levels import KERNEL_TYPES, Levels, is_even


def nearest_codes(levels: Levels, samples: Array, dither: Array, kept: Array | None = None) -> Array:
    """Q(x + v): the code of the level nearest to each dithered sample. Those that are `kept` pull at no vector."""
    if levels.palette:  # only for pixels that are inks: the others need a rule that knows the gamut
        return levels.palette.codes_of(samples)[..., None].astype(np.int32)
    if levels.lattice:
        return Vectors(levels.lattice, samples.shape, kept).nearest(levels.positions(samples), dither)
    if not is_even(levels):
        return rounding_kernel.nearest(levels.positions(samples), dither, 0, 1)
    numbers = samples if samples.dtype in KERNEL_TYPES else samples.astype(float)
    return rounding_kernel.nearest(numbers, dither, levels.origin, levels.step)
