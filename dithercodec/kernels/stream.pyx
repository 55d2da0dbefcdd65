"""The random stream of the format: SplitMix64, addressed by position, four 16-bit numbers to a word."""

import numpy as np

from libc.stdint cimport uint16_t, uint64_t


cdef inline uint64_t word(uint64_t key, uint64_t index) noexcept nogil:
    cdef uint64_t z = key + (index + 1) * 0x9E3779B97F4A7C15ULL
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline uint16_t number(uint64_t key, uint64_t position) noexcept nogil:
    return <uint16_t>(word(key, position >> 2) >> 16 * (position & 3))


cdef void fill(uint64_t key, uint64_t first, uint16_t *out, size_t count) noexcept nogil:
    cdef size_t i = 0
    cdef uint64_t bits
    while i < count and (first + i) & 3:
        out[i] = number(key, first + i)
        i += 1
    while i + 4 <= count:
        bits = word(key, (first + i) >> 2)
        out[i] = <uint16_t>bits
        out[i + 1] = <uint16_t>(bits >> 16)
        out[i + 2] = <uint16_t>(bits >> 32)
        out[i + 3] = <uint16_t>(bits >> 48)
        i += 4
    while i < count:
        out[i] = number(key, first + i)
        i += 1


def uniform(uint64_t seed, uint64_t first, size_t count, size_t rows=1):
    """A (rows, count) array whose row r holds the numbers from position first + r * 2^32 on."""
    numbers = np.empty((rows, count), np.uint16)
    cdef uint16_t[:, ::1] out = numbers
    cdef uint64_t key = word(seed, 0), row
    with nogil:
        for row in range(rows):
            fill(key, first + (row << 32), &out[row, 0], count)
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
