"""The loops of the `context` coder; see picture_model.h and sound_model.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t

cdef extern from "picture_model.h" nogil:
    const int PICTURE_CODE_BITS, MOST_PLANES
    ctypedef struct Variant:
        int32_t noisy, has_gaps, edge
    int encode_picture(uint8_t *, size_t *, int32_t *, const float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, int32_t, int32_t,
                       Variant)
    int decode_picture(uint8_t *, size_t *, int32_t *, const float *, ptrdiff_t, ptrdiff_t, ptrdiff_t, int32_t, int32_t,
                       Variant)

cdef extern from "sound_model.h" nogil:
    const int SOUND_CODE_BITS
    int encode_sound(uint8_t *, size_t *, int32_t *, const float *, ptrdiff_t, ptrdiff_t, int32_t, int32_t)
    int decode_sound(uint8_t *, size_t *, int32_t *, const float *, ptrdiff_t, ptrdiff_t, int32_t, int32_t)


def covers(dither, span):
    """Whether the arithmetic of the model has room for codes in `span`."""
    if dither.ndim == 3:
        return span.width <= PICTURE_CODE_BITS and dither.shape[2] <= MOST_PLANES
    return max(-span.low, span.high).bit_length() <= SOUND_CODE_BITS


cdef size_t run(bint decoding, const uint8_t[::1] data, const int32_t[::1] codes, dither, span, noisy, edge) except? 0:
    cdef const float[::1] offsets = dither.ravel()
    cdef bint picture = dither.ndim == 3
    cdef Variant variant = Variant(noisy, picture and bool(np.isnan(dither.max())), edge)
    cdef ptrdiff_t length = len(dither), width = dither.shape[1], channels = dither.shape[dither.ndim - 1]
    cdef int32_t low = span.low, highest = span.high - span.low
    cdef size_t size = data.shape[0]
    cdef uint8_t *start = <uint8_t *>&data[0]
    cdef int32_t *first_code = <int32_t *>&codes[0]
    cdef int failed
    with nogil:
        if picture and decoding:
            failed = decode_picture(start, &size, first_code, &offsets[0], length, width, channels, low, highest,
                                    variant)
        elif picture:
            failed = encode_picture(start, &size, first_code, &offsets[0], length, width, channels, low, highest,
                                    variant)
        elif decoding:
            failed = decode_sound(start, &size, first_code, &offsets[0], length, channels, low, highest)
        else:
            failed = encode_sound(start, &size, first_code, &offsets[0], length, channels, low, highest)
    if failed:
        raise MemoryError
    return size


def encode(codes, dither, span, noisy=False, edge=0):
    """The data, or None if it would be longer than the packed codes. `noisy` and `edge` are for pictures."""
    if codes.shape != dither.shape:
        raise ValueError("codes and dither differ in shape")
    if not covers(dither, span):
        return None
    data = np.empty(span.packed_size(codes.size), np.uint8)
    size = run(False, data, codes.ravel(), dither, span, noisy, edge)
    return data[:size].tobytes() if size <= <size_t>len(data) else None


def decode(data, dither, span, noisy=False, edge=0):
    """The codes, or None if they do not use up exactly `data`."""
    codes = np.empty(dither.shape, np.int32)
    fits = covers(dither, span) and run(True, data, codes.ravel(), dither, span, noisy, edge) == <size_t>len(data)
    return codes if fits else None
