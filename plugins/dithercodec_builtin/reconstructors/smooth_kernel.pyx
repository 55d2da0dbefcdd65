"""The loops of `smooth`; see denoiser.h and interval.h."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t

cdef extern from "denoiser.h" nogil:
    ctypedef struct Reflection:
        int32_t first, second
        float cosine, sine
    ctypedef struct Shape:
        const Reflection *steps
        const float *basis
        const float *window
        ptrdiff_t step_count, height, width
    ctypedef struct Axis:
        ptrdiff_t length, own, reach
    ctypedef struct Denoising:
        Axis down, across
        Shape shapes[2]
        const int32_t *blocks
        ptrdiff_t block_count
        float power, cover
        const float *noisy
        const float *suspect
        float *noise
        float *share
    int denoise(const Denoising *)

cdef extern from "interval.h" nogil:
    int cut_off(float, ptrdiff_t, float *, float *, float *)


cdef void describe(Shape *shape, const Reflection[::1] steps, const float[:, ::1] basis, const float[:, ::1] window):
    shape.steps, shape.basis, shape.window = &steps[0], &basis[0, 0], &window[0, 0]
    shape.step_count, shape.height, shape.width = steps.shape[0], window.shape[0], window.shape[1]


def find_noise(tiling, float power, const float[:, ::1] noisy, const float[:, ::1] suspect, float[:, ::1] noise,
               float[:, ::1] share):
    """Fills `noise` and `share`. All four planes have one shape."""
    cdef const int32_t[:, ::1] blocks = tiling.blocks
    cdef Denoising job
    job.down.length, job.across.length = noisy.shape[0], noisy.shape[1]
    (job.down.own, job.across.own), (job.down.reach, job.across.reach) = tiling.own, tiling.reach
    cdef int number
    for number, (steps, basis, window) in enumerate(tiling.shapes):
        describe(&job.shapes[number], steps, basis, window)
    job.blocks, job.block_count, job.power, job.cover = &blocks[0, 0], blocks.shape[0], power, tiling.cover
    job.noisy, job.noise, job.share = &noisy[0, 0], &noise[0, 0], &share[0, 0]
    job.suspect = NULL
    if suspect is not None:
        job.suspect = &suspect[0, 0]
    with nogil:
        number = denoise(&job)
    if number:
        raise MemoryError


def within_interval(float power, float[:, :, ::1] pull, float[:, :, ::1] share, float[:, :, ::1] mean):
    cdef ptrdiff_t count = min(pull.size, share.size, mean.size)
    with nogil:
        cut_off(power, count, &pull[0, 0, 0], &share[0, 0, 0], &mean[0, 0, 0])


def mix(const float[:, :] matrix, planes):
    """Each of two or three planes becomes a sum of them all, weighted by its row of `matrix`."""
    cdef float[:, ::1] parts = planes.reshape(matrix.shape[1], -1)
    cdef float m[3][3]
    cdef float a, b, c
    cdef Py_ssize_t i, j
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            m[i][j] = matrix[i, j]
    with nogil:
        for i in range(parts.shape[1] if parts.shape[0] == 2 else 0):
            a, b = parts[0, i], parts[1, i]
            parts[0, i], parts[1, i] = m[0][0] * a + m[0][1] * b, m[1][0] * a + m[1][1] * b
        for i in range(parts.shape[1] if parts.shape[0] == 3 else 0):
            a, b, c = parts[0, i], parts[1, i], parts[2, i]
            for j in range(3):
                parts[j, i] = m[j][0] * a + m[j][1] * b + m[j][2] * c
