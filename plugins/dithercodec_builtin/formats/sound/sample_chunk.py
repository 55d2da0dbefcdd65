"""Writes the chunk that holds the samples of a WAV or AIFF file, and the PEAK chunk that describes them."""

import struct
from typing import BinaryIO

import numpy as np

from dithercodec import Array, Layout, Signal
from dithercodec_builtin.formats import iff
from dithercodec_builtin.formats.sound import pcm


def size_of_samples(layout: Layout) -> int:
    return layout.size * layout.depth // 8


def size(signal: Signal) -> int:
    """The bytes that `write` adds to its heading."""
    samples, peaks = size_of_samples(signal.layout), _Peaks(signal.layout).chunk("<")
    return samples + len(iff.padding(samples)) + len(peaks) * (iff.PEAKS in dict(signal.metadata))


def write(file: BinaryIO, signal: Signal, heading: bytes, order: iff.Order) -> None:
    """PEAK belongs in front of the samples. A pipe cannot go back to fill it in, so there it follows them."""
    layout = signal.layout
    peaks = _Peaks(layout) if iff.PEAKS in dict(signal.metadata) else None
    if peaks and file.seekable():
        place = file.tell()
        file.write(peaks.chunk(order))
    file.write(heading)
    file.flush()  # a player can open its device while the first samples are being decoded
    for block in signal.blocks():
        file.write(pcm.to_bytes(block, layout.depth) if order == "<" else pcm.to_aiff_bytes(block, layout.depth))
        if peaks:
            peaks.add(block)
    file.write(iff.padding(size_of_samples(layout)))
    if peaks and file.seekable():
        end = file.tell()
        file.seek(place)
        file.write(peaks.chunk(order))
        file.seek(end)
    elif peaks:
        file.write(peaks.chunk(order))


class _Peaks:
    """Each channel's largest sample so far, and its frame."""

    def __init__(self, layout: Layout) -> None:
        self._full_scale, self._length = layout.full_scale, 0
        self._sizes, self._frames = np.zeros(layout.channels), np.zeros(layout.channels, np.int64)

    def add(self, block: Array) -> None:
        sizes = np.abs(block.T, dtype=float, order="C")
        largest = sizes.max(axis=1)
        self._frames = np.where(largest > self._sizes, self._length + sizes.argmax(axis=1), self._frames)
        self._sizes, self._length = np.maximum(self._sizes, largest), self._length + len(block)

    def chunk(self, order: iff.Order) -> bytes:
        """Version 1, with no time stamp. The sizes are shares of full scale."""
        shares = np.minimum(self._sizes / self._full_scale, np.finfo(np.float32).max)
        pairs = zip(shares, self._frames.clip(0, 2**32 - 1), strict=True)
        entries = b"".join(struct.pack(order + "fI", *pair) for pair in pairs)
        return iff.pack("PEAK", struct.pack(order + "II", 1, 0) + entries, order)
