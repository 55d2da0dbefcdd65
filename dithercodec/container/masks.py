"""The payloads of a chunk's exact mask and of its literals, as docs/specification/format.md specifies them."""

import math
import zlib
from typing import Any

import numpy as np

from dithercodec.dithering.exact_mask import LITERAL
from dithercodec.errors.exceptions import InputError
from dithercodec.kernels.arrays import Array

_RUN_BYTES = 5


def pack_mask(mask: Array | None) -> bytes:
    """The payload of a mask, which is empty if nothing is kept."""
    if mask is None or not mask.any():
        return b""
    shared = all(np.array_equal(mask[..., 0], mask[..., channel]) for channel in range(1, mask.shape[-1]))
    labels = mask[..., 0].ravel() if shared else mask.swapaxes(-1, -2).ravel()
    lasts = np.append(np.flatnonzero(labels[1:] != labels[:-1]), labels.size - 1)
    planes = np.diff(lasts, prepend=-1).astype("<u4").view(np.uint8).reshape(-1, 4).T
    return bytes([shared]) + zlib.compress(labels[lasts].tobytes() + planes.tobytes(), wbits=-15)


def unpack_mask(payload: bytes, shape: tuple[int, ...], values: int) -> Array | None:
    """The mask of a chunk of that `shape`, in a file that keeps so many `values`."""
    if not payload:
        return None
    *rows, width, channels = (*shape[:-1], 1) if payload[0] else shape
    size = math.prod(rows) * width * channels
    try:
        runs = np.frombuffer(zlib.decompressobj(-15).decompress(payload[1:], _RUN_BYTES * size), np.uint8)
        labels, *planes = runs.reshape(_RUN_BYTES, -1)
    except (zlib.error, ValueError) as cause:
        raise _invalid() from cause
    lengths = np.stack(planes, axis=1).view("<u4").ravel()
    if payload[0] > 1 or lengths.sum(dtype=np.int64) != size or labels[labels != LITERAL].max(initial=0) > values:
        raise _invalid()
    return np.ascontiguousarray(labels.repeat(lengths).reshape(*rows, channels, width).swapaxes(-1, -2))


def pack_literals(samples: Array, mask: Array) -> bytes:
    """The payload of the samples that the mask calls literal, stored byte plane by byte plane."""
    values = samples[np.broadcast_to(mask == LITERAL, samples.shape)].astype(samples.dtype.newbyteorder("<"))
    return zlib.compress(values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes(), wbits=-15)


def unpack_literals(payload: bytes, mask: Array, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """Samples of `shape`, which are 0 but for the literals."""
    where, samples = np.broadcast_to(mask == LITERAL, shape), np.zeros(shape, dtype)
    size = int(np.count_nonzero(where)) * dtype.itemsize
    try:
        planes = np.frombuffer(zlib.decompressobj(-15).decompress(payload, size), np.uint8, size)
    except (zlib.error, ValueError) as cause:
        raise _invalid() from cause
    samples[where] = np.ascontiguousarray(planes.reshape(dtype.itemsize, -1).T).view(dtype.newbyteorder("<")).ravel()
    return samples


def _invalid() -> InputError:
    return InputError("a chunk is damaged: its mask of kept samples does not fit it")
