"""Fixed-width bit packing, lowest bit first."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t


def pack(const int32_t[::1] codes, int32_t low, int width):
    """`width` bits for each code's distance above `low`."""
    packed = np.empty((codes.shape[0] * width + 7) // 8, np.uint8)
    cdef uint8_t[::1] out = packed
    cdef uint64_t held = 0
    cdef int count = 0
    cdef Py_ssize_t i, size = 0
    with nogil:
        for i in range(codes.shape[0]):
            held |= <uint64_t>(<uint32_t>codes[i] - <uint32_t>low) << count
            count += width
            while count >= 8:
                out[size] = <uint8_t>held
                size += 1
                held >>= 8
                count -= 8
        if count:
            out[size] = <uint8_t>held
    return packed.tobytes()


def unpack(const uint8_t[::1] data, Py_ssize_t length, int32_t low, int width):
    if not 0 <= width <= 32 or data.shape[0] != (length * width + 7) // 8:
        raise ValueError("the data does not hold that many codes")
    codes = np.empty(length, np.int32)
    cdef int32_t[::1] out = codes
    cdef uint64_t held = 0, mask = (<uint64_t>1 << width) - 1
    cdef int count = 0
    cdef Py_ssize_t i, used = 0
    with nogil:
        for i in range(length):
            while count < width:
                held |= <uint64_t>data[used] << count
                used += 1
                count += 8
            out[i] = <int32_t>(<uint32_t>(held & mask) + <uint32_t>low)
            held >>= width
            count -= width
    return codes
