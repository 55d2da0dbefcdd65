"""Pixels as the numbers of a colour table, and those in GIF's LZW; see lzw.h."""

import numpy as np

from libc.stdint cimport int16_t, uint8_t, uint32_t

cdef extern from "lzw.h" nogil:
    size_t compress_either(const uint8_t *, const uint8_t *, size_t, int, uint8_t *)

cdef enum:
    SLOTS = 4096


def compressed(const uint8_t[::1] colours, const uint8_t[::1] others, int depth):
    """Each pixel becomes its number in `colours` or that in `others`, whichever compresses better."""
    if len(colours) != len(others) or not len(colours) or not 2 <= depth <= 8:
        raise ValueError("needs two numbers for each pixel, of 2 to 8 bits")
    cdef uint8_t[::1] out = np.empty(2 * len(colours) + 4, np.uint8)
    cdef size_t size
    with nogil:
        size = compress_either(&colours[0], &others[0], colours.shape[0], depth, &out[0])
    if not size:
        raise MemoryError
    return bytes(out[:size])


def keys_of(const uint8_t[:, :, ::1] pixels):
    """One number for each grey or colour: 0xRRGGBB."""
    if pixels.shape[2] not in (1, 3):
        raise ValueError("needs grey or RGB")
    keys = np.empty((pixels.shape[0], pixels.shape[1]), np.uint32)
    cdef uint32_t[::1] out = keys.ravel()
    cdef const uint8_t *pixel = &pixels[0, 0, 0]
    cdef Py_ssize_t i, channels = pixels.shape[2]
    with nogil:
        for i in range(out.shape[0]):
            out[i] = pixel[0] << 16 | pixel[channels >> 1] << 8 | pixel[channels - 1]
            pixel += channels
    return keys


def numbered(const uint32_t[::1] keys, table):
    """The place of each key in `table`, and that table with the keys that it lacked; None if they are over 256."""
    cdef uint32_t[::1] known = np.zeros(256, np.uint32)
    cdef int16_t[::1] slots = np.full(SLOTS, -1, np.int16)
    numbers = np.empty(len(keys), np.uint8)
    cdef uint8_t[::1] out = numbers
    cdef int count = 0, number = 0
    cdef Py_ssize_t i
    for key in table:
        place_of(key, &known[0], &slots[0], &count)
    with nogil:
        for i in range(keys.shape[0]):
            number = place_of(keys[i], &known[0], &slots[0], &count)
            if number < 0:
                break
            out[i] = <uint8_t>number
    return None if number < 0 else (numbers, list(known[:count]))


cdef inline int place_of(uint32_t key, uint32_t *known, int16_t *slots, int *count) noexcept nogil:
    cdef uint32_t slot = <uint32_t>(key * 0x9E3779B1u) >> 20
    while slots[slot] >= 0 and known[slots[slot]] != key:
        slot = (slot + 1) & (SLOTS - 1)
    if slots[slot] < 0 and count[0] < 256:
        known[count[0]], slots[slot] = key, count[0]
        count[0] += 1
    return slots[slot]
