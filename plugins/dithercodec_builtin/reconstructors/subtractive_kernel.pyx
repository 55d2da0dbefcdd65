"""Codes less their dither, in one pass. NumPy would convert the codes first, which takes as long again."""

import numpy as np

from libc.stdint cimport int32_t

ctypedef fused Position:
    float
    double


cdef void subtract_all(const int32_t[::1] codes, const float[::1] dither, Position[::1] positions) noexcept:
    cdef Py_ssize_t i
    with nogil:
        for i in range(positions.shape[0]):
            positions[i] = <Position>codes[i] - dither[i]


def subtract(codes, dither, dtype):
    """For int32 codes and a float32 dither. `dtype` is float32 or float64."""
    if codes.shape != dither.shape:
        raise ValueError("codes and dither differ in shape")
    positions = np.empty(codes.shape, dtype)
    if positions.dtype == np.float32:
        subtract_all[float](codes.ravel(), dither.ravel(), positions.ravel())
    else:
        subtract_all[double](codes.ravel(), dither.ravel(), positions.ravel())
    return positions
