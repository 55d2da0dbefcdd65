"""Samples to codes and back, on evenly spaced levels; see rounding.h."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t

cdef extern from "rounding.h" nogil:
    int instruction_level()
    int nearest_codes(const void *, char, const float *, size_t, double, double, int32_t *)
    int place_samples(const void *, char, const float *, size_t, double, double, double, double, void *, char)


def instruction_set():
    return ("portable", "avx2", "avx512")[instruction_level()]


cdef char kind_of(array) except 0:
    if array.dtype.char not in "BHbhfd" and array.dtype != np.int32:
        raise TypeError(f"no kernel for {array.dtype}")
    return ord(array.dtype.char)


def nearest(samples, dither, double origin, double step):
    if samples.shape != dither.shape:
        raise ValueError("samples and dither differ in shape")
    codes = np.empty(samples.shape, np.int32)
    cdef char kind = kind_of(samples)
    cdef const uint8_t[::1] source = samples.ravel().view(np.uint8)
    cdef const float[::1] offsets = dither.ravel()
    cdef int32_t[::1] target = codes.ravel()
    with nogil:
        nearest_codes(&source[0], kind, &offsets[0], offsets.shape[0], origin, step, &target[0])
    return codes


def place(positions, double origin, double step, double low, double high, dtype, less=None):
    """With a float32 dither as `less`, the positions are int32 codes, from which it is taken first."""
    if less is not None and (positions.dtype != np.int32 or positions.shape != less.shape):
        raise ValueError("a dither is taken only from int32 codes of its shape")
    cdef const float[::1] offsets
    cdef const float *dither = NULL
    if less is not None:
        offsets = less.ravel()
        dither = &offsets[0]
    samples = np.empty(positions.shape, dtype)
    cdef char position_kind = kind_of(positions), kind = kind_of(samples)
    cdef size_t size = samples.size
    cdef const uint8_t[::1] source = positions.ravel().view(np.uint8)
    cdef uint8_t[::1] target = samples.ravel().view(np.uint8)
    with nogil:
        place_samples(&source[0], position_kind, dither, size, origin, step, low, high, &target[0], kind)
    return samples
