"""The loops of the `fast` coder; see fast_model.h."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t

cdef extern from "fast_model.h" nogil:
    ctypedef struct Streams:
        uint8_t *symbols
        uint8_t *escapes
        size_t escapes_size, escapes_used
    ctypedef struct Shape:
        size_t rows, length, channels
        uint32_t span
        int picture
    const int LONGEST_ESCAPE
    size_t symbols_in_row(Shape)
    int encode_rows(Streams *, uint32_t *, const float *, Shape)
    int decode_rows(Streams *, uint32_t *, const float *, Shape)


cdef Shape shape_of(dither, span):
    rows = len(dither) if dither.ndim == 3 else 1
    return Shape(rows, dither.size // rows, dither.shape[dither.ndim - 1], span.high - span.low, dither.ndim == 3)


def sizes(dither, span):
    """The number of symbols of a chunk, and the most bytes that its escapes can take."""
    cdef Shape shape = shape_of(dither, span)
    return shape.rows * symbols_in_row(shape), LONGEST_ESCAPE * dither.size


cdef size_t run(bint decoding, const uint8_t[::1] symbols, const uint8_t[::1] escapes, const int32_t[::1] codes,
                const float[::1] dither, Shape shape) except? 0:
    cdef Streams streams = Streams(<uint8_t *>&symbols[0], <uint8_t *>&escapes[0], escapes.shape[0], 0)
    cdef int failed
    with nogil:
        if decoding:
            failed = decode_rows(&streams, <uint32_t *>&codes[0], &dither[0], shape)
        else:
            failed = encode_rows(&streams, <uint32_t *>&codes[0], &dither[0], shape)
    if failed:
        raise MemoryError
    return streams.escapes_used


def encode(codes, dither, span):
    """The symbols and the escapes."""
    if codes.shape != dither.shape:
        raise ValueError("codes and dither differ in shape")
    symbols, escapes = [np.empty(size, np.uint8) for size in sizes(dither, span)]
    used = run(False, symbols, escapes, codes.ravel(), dither.ravel(), shape_of(dither, span))
    return symbols, escapes[:used]


def decode(symbols, escapes, dither, span):
    """The codes, or None if the streams do not have the lengths that they should."""
    if len(symbols) != sizes(dither, span)[0]:
        return None
    codes = np.empty(dither.shape, np.int32)
    used = run(True, symbols, escapes, codes.ravel(), dither.ravel(), shape_of(dither, span))
    return codes if used == <size_t>len(escapes) else None
