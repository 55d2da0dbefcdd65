"""The PEAK chunk of WAV and AIFF."""

import struct
from collections.abc import Iterable

import numpy as np

from dithercodec import Array, Layout
from dithercodec_builtin.formats.iff import Order


def peak_data(blocks: Iterable[Array], layout: Layout, order: Order) -> bytes:
    """Version 1, no time stamp, and each channel's largest sample as a share of full scale, with its frame."""
    peaks, frames, start = np.zeros(layout.channels), np.zeros(layout.channels, np.int64), 0
    for block in blocks:
        sizes = np.abs(block.T, dtype=float, order="C")
        largest = sizes.max(axis=1)
        frames = np.where(largest > peaks, start + sizes.argmax(axis=1), frames)
        peaks, start = np.maximum(peaks, largest), start + len(block)
    shares = np.minimum(peaks / layout.full_scale, np.finfo(np.float32).max)
    entries = (struct.pack(order + "fI", *entry) for entry in zip(shares, frames.clip(0, 2**32 - 1), strict=True))
    return struct.pack(order + "II", 1, 0) + b"".join(entries)
