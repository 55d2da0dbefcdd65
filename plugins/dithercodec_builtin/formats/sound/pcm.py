"""Uncompressed sound samples to and from their bytes."""

import io
from collections.abc import Iterator
from typing import BinaryIO, cast

import numpy as np

from dithercodec import Array, InputError, Layout
from dithercodec_builtin.formats.iff import Order
from dithercodec_builtin.formats.sound import pcm_kernel

PIECE_SAMPLES = 1 << 17
"""As many as `Signal.blocks` gives unasked, so that a piece need not be copied."""


def read_blocks(file: BinaryIO, offset: int, layout: Layout, order: Order) -> Iterator[Array]:
    """The samples that start at `offset`. As in WAV, those of 8 bits are stored unsigned."""
    frame_bytes, step = layout.channels * layout.depth // 8, layout.lines_in(PIECE_SAMPLES)
    for start in range(0, layout.length, step):
        data = np.empty(min(step, layout.length - start) * frame_bytes, np.uint8)
        file.seek(offset + start * frame_bytes)
        if cast(io.BufferedIOBase, file).readinto(data.data) < len(data):
            raise InputError("the file became shorter while it was read")
        if layout.depth == 24:
            samples = pcm_kernel.unpack_24(data if order == "<" else data.reshape(-1, 3)[:, ::-1].flatten())
        else:
            stored = (data ^ 128 if layout.depth == 8 else data).view(layout.dtype.newbyteorder(order))
            samples = stored.astype(layout.dtype, copy=False)
        yield samples.reshape(-1, layout.channels)


def to_bytes(block: Array, depth: int) -> memoryview:
    """A block as WAV stores it."""
    if depth == 24:
        return pcm_kernel.pack_24(block.ravel()).data
    data = block.astype(block.dtype.newbyteorder("<"), copy=False).ravel().view(np.uint8)
    return (data ^ 128 if depth == 8 else data).data


def to_aiff_bytes(block: Array, depth: int) -> memoryview:
    """A block as AIFF stores it: big-endian, and signed at every depth."""
    if depth == 24:
        return pcm_kernel.pack_24(block.ravel()).reshape(-1, 3)[:, ::-1].flatten().data
    return block.astype(block.dtype.newbyteorder(">"), copy=False).ravel().view(np.uint8).data
