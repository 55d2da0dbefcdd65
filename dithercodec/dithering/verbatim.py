"""Samples as codes with nothing lost: for alpha, and for a source with no more bits than were asked for."""

import numpy as np

from dithercodec.kernels.arrays import Array
from dithercodec.signals.layout import Layout
from dithercodec.signals.levels import Levels, to_samples


def codes_per_sample(layout: Layout) -> int:
    """A 64-bit float takes two codes, low half first."""
    return 2 if layout.floating and layout.depth == 64 else 1


def to_codes(samples: Array, layout: Layout) -> Array:
    """Integers count their units, modulo 2^32; floats give their bit patterns."""
    if layout.floating:
        return samples.view(np.int16).astype(np.int32) if layout.depth == 16 else samples.view(np.int32)
    return (samples if layout.unit == 1 else samples // int(layout.unit)).astype(np.int32)


def from_codes(codes: Array, layout: Layout) -> Array:
    if layout.floating:
        return np.ascontiguousarray(codes, np.int16 if layout.depth == 16 else np.int32).view(layout.dtype)
    if layout.dtype == np.uint32:
        return codes.astype(np.uint32)
    return to_samples(Levels(layout.unit), codes, layout)
