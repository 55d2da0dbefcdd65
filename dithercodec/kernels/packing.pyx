"""Samples to and from the bytes of WAV and PNG files; see packing.h."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t

cdef extern from "packing.h" nogil:
    int from_24_bits(const uint8_t *, size_t, int32_t *)
    int to_24_bits(const int32_t *, size_t, uint8_t *)
    void index_pixels(const uint8_t *, size_t, size_t, const uint8_t *, uint8_t *)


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


def palette_indices(const uint8_t[:, ::1] shares, const uint8_t[:, :, ::1] pixels):
    if shares.shape[0] != pixels.shape[2] or shares.shape[1] != 256:
        raise ValueError("needs 256 shares for each channel")
    indices = np.empty((pixels.shape[0], pixels.shape[1]), np.uint8)
    cdef uint8_t[:, ::1] out = indices
    with nogil:
        index_pixels(&pixels[0, 0, 0], out.shape[0] * out.shape[1], pixels.shape[2], &shares[0, 0], &out[0, 0])
    return indices
