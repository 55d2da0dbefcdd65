"""A separable filter with replicated borders; see blur.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t

cdef extern from "blur.h" nogil:
    int blur_plane(const double *, ptrdiff_t, ptrdiff_t, const double *, ptrdiff_t, double *, double *)


def blur(const double[:, ::1] plane, const double[::1] taps):
    if taps.shape[0] % 2 == 0 or not plane.size:
        raise ValueError("needs an odd number of taps and at least one sample")
    blurred = np.empty((plane.shape[0], plane.shape[1]))
    cdef double[:, ::1] out = blurred
    cdef double[::1] line = np.empty(plane.shape[1] + taps.shape[0])
    with nogil:
        blur_plane(&plane[0, 0], plane.shape[0], plane.shape[1], &taps[0], taps.shape[0] // 2, &line[0], &out[0, 0])
    return blurred
