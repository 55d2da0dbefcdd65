"""Reads what `fast` wrote in format version 1; see residual_model.h."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t

from dithercodec_builtin.coders.zstd import inflate

cdef extern from "residual_model.h" nogil:
    ctypedef struct Streams:
        const uint8_t *symbols
        const uint8_t *escapes
        size_t escapes_size, escapes_used
    ctypedef struct Shape:
        size_t rows, length, channels
        uint32_t span
        int picture
    const int LONGEST_ESCAPE
    size_t symbols_in_row(Shape)
    int decode_rows(Streams *, uint32_t *, const float *, Shape)


def decode(data, dither, span):
    """The codes, or None if the streams do not have the lengths that they should."""
    rows, split = len(dither) if dither.ndim == 3 else 1, 4 + int.from_bytes(data[:4], "little")
    cdef Shape shape = Shape(rows, dither.size // rows, dither.shape[dither.ndim - 1], span.high - span.low,
                             dither.ndim == 3)
    cdef const uint8_t[::1] symbols = inflate(data[4:split], rows * symbols_in_row(shape))
    cdef const uint8_t[::1] escapes = inflate(data[split:], LONGEST_ESCAPE * dither.size)
    if symbols.shape[0] != rows * symbols_in_row(shape):
        return None
    codes = np.empty(dither.shape, np.int32)
    cdef int32_t[::1] out = codes.ravel()
    cdef const float[::1] offsets = dither.ravel()
    cdef Streams streams = Streams(&symbols[0], &escapes[0], escapes.shape[0], 0)
    cdef int failed
    with nogil:
        failed = decode_rows(&streams, <uint32_t *>&out[0], &offsets[0], shape)
    if failed:
        raise MemoryError
    return codes if streams.escapes_used == <size_t>escapes.shape[0] else None
