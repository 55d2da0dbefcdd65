"""The loop of `error-diffusion`; see diffusion.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t

cdef extern from "diffusion.h" nogil:
    ctypedef struct Diffusion:
        const float *weights
        float *owed
        ptrdiff_t height, span, pitch, width, channels, first_row
        int serpentine
    int diffuse_errors(Diffusion, const double *, const float *, ptrdiff_t, int32_t *)


def diffuse(const double[:, :, ::1] positions, const float[:, :, ::1] dither, const float[:, ::1] weights,
            float[:, ::1] owed, ptrdiff_t first_row, bint serpentine):
    cdef Diffusion job = Diffusion(&weights[0, 0], &owed[0, 0], weights.shape[0], weights.shape[1], owed.shape[1],
                                   positions.shape[1], positions.shape[2], first_row, serpentine)
    if dither.size != positions.size or owed.size != job.height * (job.width + job.span) * job.channels:
        raise ValueError("the arrays differ in shape")
    codes = np.empty((positions.shape[0], job.width, job.channels), np.int32)
    cdef int32_t[:, :, ::1] out = codes
    cdef int failed
    with nogil:
        failed = diffuse_errors(job, &positions[0, 0, 0], &dither[0, 0, 0], positions.shape[0], &out[0, 0, 0])
    if failed:
        raise MemoryError
    return codes
