"""The loops of `error-diffusion`; see diffusion.h and ink_diffusion.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t

cdef extern from "ink_diffusion.h" nogil:
    enum: AXES
    ctypedef struct Pixel:
        pass
    ctypedef struct Diffusion:
        const float *weights
        float *owed
        ptrdiff_t height, span, pitch, width, channels, first_row
        int serpentine
    int diffuse_errors(Diffusion, const double *, const float *, ptrdiff_t, int32_t *)
    int diffuse_ink_errors(Diffusion, const Pixel *, const float *, const float *, ptrdiff_t, int32_t *)


cdef class Diffuser:
    """For the chunks of one picture, in order. With the `points` of a palette, their positions are mixes of inks."""

    cdef Diffusion job
    cdef const float[:, ::1] weights
    cdef float[:, ::1] owed, points
    cdef bint has_inks

    def __cinit__(self, weights, bint serpentine, ptrdiff_t width, ptrdiff_t channels, points=None):
        self.has_inks = points is not None
        if self.has_inks:
            channels = AXES
            self.points = np.pad(points, [(0, 256 - len(points)), (0, 1)]).astype(np.float32)
        height, span = weights.shape
        self.weights, self.owed = weights, np.zeros((height, (width + span) * channels), np.float32)
        self.job = Diffusion(&self.weights[0, 0], &self.owed[0, 0], height, span, self.owed.shape[1], width, channels,
                             0, serpentine)

    def __call__(self, positions, const float[:, :, ::1] dither):
        shape = dither.shape[0], self.job.width, 1 if self.has_inks else self.job.channels
        size = sizeof(Pixel) if self.has_inks else sizeof(double)
        if not positions.shape == np.shape(dither) == shape or positions.itemsize != size:
            raise ValueError("the arrays differ in shape")
        codes = np.empty(shape, np.int32)
        cdef const uint8_t[::1] given = positions.ravel().view(np.uint8)
        cdef int32_t[:, :, ::1] out = codes
        cdef ptrdiff_t rows = dither.shape[0]
        cdef int failed
        with nogil:
            if self.has_inks:
                failed = diffuse_ink_errors(self.job, <const Pixel *>&given[0], &self.points[0, 0], &dither[0, 0, 0],
                                            rows, &out[0, 0, 0])
            else:
                failed = diffuse_errors(self.job, <const double *>&given[0], &dither[0, 0, 0], rows, &out[0, 0, 0])
        if failed:
            raise MemoryError
        self.job.first_row += rows
        return codes
