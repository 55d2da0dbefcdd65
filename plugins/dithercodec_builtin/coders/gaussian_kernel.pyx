"""The loop of the model for white Gaussian noise; see gaussian_model.h."""

from libc.stdint cimport int32_t, uint8_t, uint32_t

cdef extern from "gaussian_model.h" nogil:
    const int GAUSSIAN_CODE_BITS
    size_t code_gaussian(int, uint8_t *, size_t, int32_t *, const float *, size_t, int32_t, int32_t, uint32_t, uint32_t)

CODE_BITS = GAUSSIAN_CODE_BITS


def run(bint decoding, const uint8_t[::1] data, const int32_t[::1] codes, const float[::1] dither, span,
        uint32_t mean, uint32_t deviation):
    """Fills `codes` if `decoding`, and else `data`. Returns the length of the data, which may exceed that of `data`."""
    if codes.shape[0] != dither.shape[0] or not deviation or span.width > GAUSSIAN_CODE_BITS:
        raise ValueError("each code needs a dither, and the bell a width that fits")
    cdef int32_t low = span.low, highest = span.high - span.low
    cdef size_t size
    with nogil:
        size = code_gaussian(decoding, <uint8_t *>&data[0], data.shape[0], <int32_t *>&codes[0], &dither[0],
                             codes.shape[0], low, highest, mean, deviation)
    return size
