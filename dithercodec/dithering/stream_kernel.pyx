"""The random stream of the format, and the two ways from its numbers to a dither; see stream.h."""

import numpy as np

from libc.stdint cimport int32_t, uint16_t, uint32_t, uint64_t

cdef extern from "stream.h" nogil:
    uint64_t random_word(uint64_t, uint64_t)
    uint16_t random_number(uint64_t, uint64_t)
    int fill_uniform(uint64_t, uint64_t, size_t, uint64_t, uint16_t *)
    int follow_ramp(const uint16_t *, size_t, int32_t, int32_t, int32_t, uint32_t, float *)


def uniform(uint64_t seed, uint64_t first, size_t count, size_t rows=1):
    """A (rows, count) array whose row r holds the numbers from position first + r * 2^32 on."""
    numbers = np.empty((rows, count), np.uint16)
    cdef uint16_t[:, ::1] out = numbers
    with nogil:
        fill_uniform(seed, first, count, rows, &out[0, 0])
    return numbers


def scattered(const uint64_t[:, ::1] seeds, const uint64_t[::1] positions):
    """For each row of `seeds`, the number at each of `positions` in the stream of the seed in its column."""
    if seeds.shape[1] != positions.shape[0]:
        raise ValueError("each position needs a seed")
    numbers = np.empty((seeds.shape[0], seeds.shape[1]), np.uint16)
    cdef uint16_t[:, ::1] out = numbers
    cdef Py_ssize_t row, i
    with nogil:
        for row in range(seeds.shape[0]):
            for i in range(seeds.shape[1]):
                out[row, i] = random_number(random_word(seeds[row, i], 0), positions[i])
    return numbers


def look_up(const float[::1] table, numbers):
    """table[numbers], without the copy of the indices that NumPy would make."""
    if table.shape[0] != 65536:
        raise ValueError("the table needs an entry for every 16-bit number")
    values = np.empty(numbers.shape, np.float32)
    cdef const uint16_t[::1] indices = numbers.ravel()
    cdef float[::1] out = values.ravel()
    cdef Py_ssize_t i
    with nogil:
        for i in range(indices.shape[0]):
            out[i] = table[indices[i]]
    return values


def ramp(int32_t left, int32_t right, int32_t base, uint32_t slope, numbers):
    values = np.empty(numbers.shape, np.float32)
    cdef const uint16_t[::1] source = numbers.ravel()
    cdef float[::1] out = values.ravel()
    with nogil:
        follow_ramp(&source[0], source.shape[0], left, right, base, slope, &out[0])
    return values
