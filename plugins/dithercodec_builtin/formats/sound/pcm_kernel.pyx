"""24-bit samples to and from their bytes; see pcm.h."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t

cdef extern from "pcm.h" nogil:
    int from_24_bits(const uint8_t *, size_t, int32_t *)
    int to_24_bits(const int32_t *, size_t, uint8_t *)


def unpack_24(const uint8_t[::1] data):
    samples = np.empty(data.shape[0] // 3, np.int32)
    cdef int32_t[::1] out = samples
    with nogil:
        from_24_bits(&data[0], out.shape[0], &out[0])
    return samples


def pack_24(const int32_t[::1] samples):
    data = np.empty(3 * samples.shape[0], np.uint8)
    cdef uint8_t[::1] out = data
    with nogil:
        to_24_bits(&samples[0], samples.shape[0], &out[0])
    return data
