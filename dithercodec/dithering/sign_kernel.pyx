"""Takes codes apart into sizes, signs and zeros, and joins them again. NumPy would need many passes for that.

Arrays are flat and of one length. `negative` and `zero` hold 0 or 1.
"""

from libc.math cimport NAN
from libc.stdint cimport int32_t, uint8_t, uint32_t

cdef extern from "relative_codes.h":
    const int ZERO_CODE, FIRST_CODE


cdef inline uint32_t with_sign(uint32_t number, uint32_t negative) noexcept nogil:
    return (number ^ (0 - negative)) + negative


cdef check(Py_ssize_t count, Py_ssize_t second, Py_ssize_t third, Py_ssize_t fourth):
    if not count == second == third == fourth:
        raise ValueError("the arrays differ in length")


def undither_zeros(int32_t[::1] codes):
    """Gives each zero its one code again."""
    cdef Py_ssize_t i
    cdef int32_t *code = &codes[0]
    cdef uint32_t negative
    with nogil:
        for i in range(codes.shape[0]):
            negative = code[i] < 0
            code[i] = with_sign(ZERO_CODE, negative) if with_sign(code[i], negative) < 2 * ZERO_CODE else code[i]


def split(const int32_t[::1] codes, int32_t[::1] sizes, uint8_t[::1] negative, uint8_t[::1] zero):
    cdef Py_ssize_t i, count = codes.shape[0]
    cdef uint32_t is_negative, size
    check(count, sizes.shape[0], negative.shape[0], zero.shape[0])
    with nogil:
        for i in range(count):
            is_negative = codes[i] < 0
            size = with_sign(codes[i], is_negative)
            sizes[i], negative[i], zero[i] = size - FIRST_CODE, is_negative, size == ZERO_CODE


def join(int32_t[::1] codes, const int32_t[::1] sizes, const uint8_t[::1] negative, const uint8_t[::1] zero):
    cdef Py_ssize_t i, count = codes.shape[0]
    cdef uint32_t size
    check(count, sizes.shape[0], negative.shape[0], zero.shape[0])
    with nogil:
        for i in range(count):
            size = <uint32_t>sizes[i] + FIRST_CODE
            codes[i] = with_sign(ZERO_CODE if zero[i] else size, negative[i])


def for_sizes(const float[::1] dither, float[::1] offsets, const uint8_t[::1] negative, const uint8_t[::1] zero):
    cdef Py_ssize_t i, count = dither.shape[0]
    cdef float turned
    check(count, offsets.shape[0], negative.shape[0], zero.shape[0])
    with nogil:
        for i in range(count):
            turned = dither[i] * <float>(1 - 2 * negative[i]) + <float>0  # adding 0 turns -0 into 0
            offsets[i] = NAN if zero[i] else turned
