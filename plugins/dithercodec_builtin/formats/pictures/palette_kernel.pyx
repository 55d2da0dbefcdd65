"""Pixels as the indices of a palette; see palette.h."""

import numpy as np

from libc.stdint cimport uint8_t

cdef extern from "palette.h" nogil:
    void index_pixels(const uint8_t *, size_t, size_t, const uint8_t *, uint8_t *)


def palette_indices(const uint8_t[:, ::1] shares, const uint8_t[:, :, ::1] pixels):
    if shares.shape[0] != pixels.shape[2] or shares.shape[1] != 256:
        raise ValueError("needs 256 shares for each channel")
    indices = np.empty((pixels.shape[0], pixels.shape[1]), np.uint8)
    cdef uint8_t[:, ::1] out = indices
    with nogil:
        index_pixels(&pixels[0, 0, 0], out.shape[0] * out.shape[1], pixels.shape[2], &shares[0, 0], &out[0, 0])
    return indices
