"""The straight lines between the points of a track."""

import numpy as np


def steps_between(const double[:, ::1] points, lines, Py_ssize_t hop):
    """The step of each sample of these frames, from the steps at the points around them."""
    cdef Py_ssize_t count = len(lines), skipped = lines.start % hop, channels = points.shape[1]
    if count < 1 or points.shape[0] < (skipped + count - 1) // hop + 2:
        raise ValueError("the points do not reach round these frames")
    steps = np.empty((count, channels))
    cdef double[:, ::1] out = steps
    cdef Py_ssize_t point, channel, first, frame
    cdef double base, slope
    with nogil:
        for point in range(points.shape[0] - 1):
            first = point * hop - skipped
            for channel in range(channels):
                base = points[point, channel]
                slope = (points[point + 1, channel] - base) / hop
                for frame in range(max(first, 0), min(first + hop, count)):
                    out[frame, channel] = base + (frame - first) * slope
    return steps
