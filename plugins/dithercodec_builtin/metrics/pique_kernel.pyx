# cython: cdivision=True
"""The per-pixel and per-block steps of PIQUE. Variances divide by n - 1, and rounding is half up."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.stdint cimport uint16_t

cdef enum:
    BLOCK = 16
    RUN = 6


def luma(const uint16_t[:, :, :] rgb):
    grey = np.empty((rgb.shape[0], rgb.shape[1]), np.uint16)
    cdef uint16_t[:, ::1] out = grey
    cdef Py_ssize_t y, x
    with nogil:
        for y in range(rgb.shape[0]):
            for x in range(rgb.shape[1]):
                out[y, x] = <uint16_t>(0.298936021293775 * rgb[y, x, 0] + 0.587043074451121 * rgb[y, x, 1]
                                       + 0.114020904255103 * rgb[y, x, 2] + 0.5)
    return grey


def disk(padded):
    """Each pixel weighted by its share of a disk of radius 1. The result loses the border of one pixel."""
    cdef const uint16_t[:, ::1] grey = np.ascontiguousarray(padded)
    blurred = np.empty((grey.shape[0] - 2, grey.shape[1] - 2), np.uint16)
    cdef uint16_t[:, ::1] out = blurred
    cdef Py_ssize_t y, x
    cdef int sides, corners
    with nogil:
        for y in range(out.shape[0]):
            for x in range(out.shape[1]):
                sides = grey[y, x + 1] + grey[y + 1, x] + grey[y + 1, x + 2] + grey[y + 2, x + 1]
                corners = grey[y, x] + grey[y, x + 2] + grey[y + 2, x] + grey[y + 2, x + 2]
                out[y, x] = <uint16_t>(0.31830988618 * grey[y + 1, x + 1] + 0.14534394743 * sides
                                       + 0.02507858102 * corners + 0.5)
    return blurred


cdef inline double variance(double total, double squares, int count) noexcept nogil:
    return max(0.0, (squares - total * total / count) / (count - 1))


cdef bint has_flat_run(const double *edge, int stride) noexcept nogil:
    """Whether any 6 values in a row along an edge deviate by less than 0.1."""
    cdef double total, squares
    cdef int start, i
    for start in range(BLOCK - RUN + 1):
        total = squares = 0
        for i in range(start, start + RUN):
            total += edge[i * stride]
            squares += edge[i * stride] * edge[i * stride]
        if variance(total, squares, RUN) < 0.01:
            return True
    return False


cdef double distortion_of(const double *block) noexcept nogil:
    """Of one normalised block; -1 if it is not active."""
    cdef double totals[BLOCK]
    cdef double squares[BLOCK]
    cdef double total = 0, square = 0
    cdef int y, x
    for x in range(BLOCK):
        totals[x] = squares[x] = 0
    for y in range(BLOCK):
        for x in range(BLOCK):
            totals[x] += block[y * BLOCK + x]
            squares[x] += block[y * BLOCK + x] * block[y * BLOCK + x]
    for x in range(BLOCK):
        total += totals[x]
        square += squares[x]
    cdef double activity = variance(total, square, BLOCK * BLOCK), deviation = sqrt(activity)
    if activity <= 0.1:
        return -1
    cdef bint impaired = (has_flat_run(block, 1) or has_flat_run(block + (BLOCK - 1) * BLOCK, 1)
                          or has_flat_run(block, BLOCK) or has_flat_run(block + BLOCK - 1, BLOCK))
    # The centre is columns 7 and 8, yet the surround leaves out 7 and 9: that is what MATLAB does.
    cdef double centre = variance(totals[7] + totals[8], squares[7] + squares[8], 2 * BLOCK)
    cdef double surround = variance(total - totals[7] - totals[9], square - squares[7] - squares[9], 14 * BLOCK)
    cdef double ratio = sqrt(centre / surround) if surround > 0 else 0
    cdef bint noisy = deviation > 2 * fabs(deviation - ratio) / max(deviation, ratio)
    return impaired * (1 - activity) + noisy * activity


def judge_blocks(const double[:, :] grey, const double[:, :] mean, const double[:, :] mean_square):
    """The summed distortion of the active blocks, and their number. The three have one shape."""
    cdef double block[BLOCK * BLOCK]
    cdef double total = 0, distortion, local
    cdef Py_ssize_t active = 0, row, column, y, x
    with nogil:
        for row in range(grey.shape[0] // BLOCK):
            for column in range(grey.shape[1] // BLOCK):
                for y in range(BLOCK):
                    for x in range(BLOCK):
                        local = mean[row * BLOCK + y, column * BLOCK + x]
                        block[y * BLOCK + x] = (grey[row * BLOCK + y, column * BLOCK + x] - local) / (
                            1 + sqrt(fabs(mean_square[row * BLOCK + y, column * BLOCK + x] - local * local)))
                distortion = distortion_of(block)
                if distortion != -1:
                    total += distortion
                    active += 1
    return total, active
