"""The nearest point of a lattice, and a dither within its cell; see lattice.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t

cdef extern from "lattice.h" nogil:
    ctypedef struct Lattice:
        ptrdiff_t components, grids
        const int32_t *squares
        const uint32_t *masks
    ctypedef struct Samples:
        const uint16_t *phases
        const uint8_t *kept
        ptrdiff_t rows, length
    enum: HALF
    int nearest_grids(const Lattice *, const Samples *, uint8_t *)
    int dither_in_cell(const Lattice *, const Samples *, const int32_t *, float *)


cdef Samples samples_of(const uint16_t[:, ::1] phases, const uint8_t[:, ::1] kept) except *:
    cdef Samples samples = Samples(&phases[0, 0], NULL, phases.shape[0], phases.shape[1])
    if kept is not None:
        if (kept.shape[0], kept.shape[1]) != (samples.rows, samples.length):
            raise ValueError("the mask and the phases differ in shape")
        samples.kept = &kept[0, 0]
    return samples


def grids(const int32_t[::1] squares, const uint32_t[::1] masks, phases, kept):
    cdef Lattice lattice = Lattice(squares.shape[0], masks.shape[0], &squares[0], &masks[0])
    cdef Samples samples = samples_of(phases, kept)
    found = np.empty((samples.rows, (samples.length + lattice.components - 1) // lattice.components), np.uint8)
    cdef uint8_t[:, ::1] out = found
    with nogil:
        nearest_grids(&lattice, &samples, &out[0, 0])
    return found


def dither(const int32_t[::1] squares, const uint32_t[::1] masks, phases, kept, const int32_t[::1] sizes):
    if sizes.shape[0] != HALF + 1:
        raise ValueError("there must be a size for every radius")
    cdef Lattice lattice = Lattice(squares.shape[0], masks.shape[0], &squares[0], &masks[0])
    cdef Samples samples = samples_of(phases, kept)
    offsets = np.empty(phases.shape, np.float32)
    cdef float[:, ::1] out = offsets
    with nogil:
        dither_in_cell(&lattice, &samples, &sizes[0], &out[0, 0])
    return offsets
