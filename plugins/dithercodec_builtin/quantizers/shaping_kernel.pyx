"""The loop of `noise-shaping`; see shaping.h."""

import numpy as np

from libc.stdint cimport int32_t

cdef extern from "shaping.h" nogil:
    const int MOST_TAPS
    int shape_noise(const double *, const float *, size_t, size_t, const double *, size_t, double *, int, int32_t *)


def shape(const double[:, ::1] positions, const float[:, ::1] dither, const double[::1] taps, double[:, ::1] owed,
          bint subtracted):
    cdef size_t frames = positions.shape[0], channels = positions.shape[1]
    if (dither.shape[0], dither.shape[1], owed.shape[0], owed.shape[1]) != (frames, channels, channels, taps.shape[0]):
        raise ValueError("the arrays differ in shape")
    if not 0 < taps.shape[0] <= MOST_TAPS:
        raise ValueError("too many taps, or none")
    codes = np.empty((frames, channels), np.int32)
    cdef int32_t[:, ::1] out = codes
    with nogil:
        shape_noise(&positions[0, 0], &dither[0, 0], frames, channels, &taps[0], taps.shape[0], &owed[0, 0],
                    subtracted, &out[0, 0])
    np.asarray(owed)[:] = np.roll(owed, -<Py_ssize_t>frames, axis=1)
    return codes
