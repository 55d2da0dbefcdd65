"""The difference between a signal and its reference, in the reference's sample values."""

from collections.abc import Iterator

import numpy as np

from dithercodec import Array, Signal


def error_blocks(signal: Signal, reference: Signal, length: int | None = None) -> Iterator[Array]:
    scale = reference.layout.full_scale / signal.layout.full_scale
    for ours, theirs in zip(signal.blocks(length), reference.blocks(length), strict=True):
        yield np.subtract(ours if scale == 1 else ours * np.float64(scale), theirs, dtype=float)


def whole_error(signal: Signal, reference: Signal) -> Array:
    return np.concatenate(list(error_blocks(signal, reference)))
