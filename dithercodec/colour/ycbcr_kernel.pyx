"""YCbCr as RGB, in whole numbers, so that every processor gives the same."""

import numpy as np

from libc.stdint cimport int64_t, uint8_t, uint16_t

ctypedef fused Given:
    uint8_t
    uint16_t

ctypedef fused Made:
    uint8_t
    uint16_t

cdef enum:
    BITS = 20
ONE = 1 << BITS


cdef inline int64_t rounded(int64_t value, int64_t top) noexcept nogil:
    return min(max(value, 0) >> BITS, top)


def mix_rgb(const Given[:, ::1] luma, const Given[:, ::1] blue, const Given[:, ::1] red, int down, int across,
            const int64_t[:, ::1] matrix, Made[:, :, ::1] rgb):
    """A chroma sample serves 2^down rows and 2^across columns. A row of `matrix` weighs Y, Cb, Cr and 1, in ONEs."""
    cdef Py_ssize_t height = luma.shape[0], width = luma.shape[1], y, x
    shapes = [np.shape(blue), np.shape(red), np.shape(rgb), np.shape(matrix)]
    chroma = (((height - 1) >> down) + 1, ((width - 1) >> across) + 1)
    if shapes != [chroma, chroma, (height, width, 3), (3, 4)]:
        raise ValueError("the planes differ in shape")
    cdef int64_t top = (1 << 8 * sizeof(Made)) - 1, gain = matrix[0, 0], light, cb, cr
    cdef int64_t red_cr = matrix[0, 2], green_cb = matrix[1, 1], green_cr = matrix[1, 2], blue_cb = matrix[2, 1]
    cdef int64_t red_1 = matrix[0, 3], green_1 = matrix[1, 3], blue_1 = matrix[2, 3]
    cdef const Given *lights
    cdef const Given *blues
    cdef const Given *reds
    cdef Made *out
    with nogil:
        for y in range(height):
            lights, blues, reds, out = &luma[y, 0], &blue[y >> down, 0], &red[y >> down, 0], &rgb[y, 0, 0]
            for x in range(width):
                light, cb, cr = gain * lights[x], blues[x >> across], reds[x >> across]
                out[3 * x] = <Made>rounded(light + red_cr * cr + red_1, top)
                out[3 * x + 1] = <Made>rounded(light + green_cb * cb + green_cr * cr + green_1, top)
                out[3 * x + 2] = <Made>rounded(light + blue_cb * cb + blue_1, top)
