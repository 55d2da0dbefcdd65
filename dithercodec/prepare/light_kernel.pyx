"""The mean light of a picture in boxes of pixels, in one pass: the first and largest step of shrinking it."""

import numpy as np

from libc.stdint cimport uint8_t, uint16_t

ctypedef fused Sample:
    uint8_t
    uint16_t


def light_in_boxes(const Sample[:, :, ::1] samples, const float[::1] light, Py_ssize_t across, Py_ssize_t down):
    """A plane for each channel. A colour counts for as much as its alpha covers. Boxes at the edges may be smaller."""
    cdef Py_ssize_t height = samples.shape[0], width = samples.shape[1], channels = samples.shape[2]
    cdef Py_ssize_t row, column, y, x, channel, rows, columns
    if light.shape[0] != 1 << 8 * sizeof(Sample) or across < 1 or down < 1:
        raise ValueError("needs the light of every sample value, and boxes of a pixel at least")
    planes = np.empty((channels, -(-height // down), -(-width // across)), np.float32)
    cdef float[:, :, ::1] means = planes
    cdef double[::1] sums = np.empty(width * channels)
    cdef double total
    with nogil:
        for row in range(means.shape[1]):
            rows = min(down, height - row * down)
            sums[:] = 0
            for y in range(row * down, row * down + rows):
                add_row(&samples[y, 0, 0], width, channels, &light[0], light.shape[0] - 1, &sums[0])
            for channel in range(channels):
                for column in range(means.shape[2]):
                    columns, total = min(across, width - column * across), 0
                    for x in range(column * across, column * across + columns):
                        total += sums[x * channels + channel]
                    means[channel, row, column] = <float>total / (rows * columns)
    return planes


cdef void add_row(const Sample *row, Py_ssize_t width, Py_ssize_t channels, const float *light, double white,
                  double *sums) noexcept nogil:
    cdef Py_ssize_t i, x
    cdef double cover
    if channels % 2:
        for i in range(width * channels):
            sums[i] += light[row[i]]
        return
    for x in range(1, width + 1):
        cover = row[x * channels - 1] / white
        sums[x * channels - 1] += cover
        for i in range((x - 1) * channels, x * channels - 1):
            sums[i] += cover * light[row[i]]
