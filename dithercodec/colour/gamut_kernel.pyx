"""Colours as mixes of inks; see gamut.h."""

import numpy as np

from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

cdef extern from "gamut.h" nogil:
    enum: CELL, MOST_INKS, MEMORY_BITS, NEAR
    ctypedef struct Slot:
        pass
    ctypedef struct Pixel:
        pass
    ctypedef struct Points:
        double at[3][MOST_INKS]
        int count
    ctypedef struct Gamut:
        Points inks
        double shares[3][256][3]
        double along[256]
        uint32_t exact[2 * MOST_INKS]
        double lightness
        int is_calm
    void fill_nodes(Gamut *)
    int mix_pixels(const Gamut *, Slot *, const uint8_t *, size_t, Pixel *)

CELL_SAMPLES = CELL
PIXEL = np.dtype([("weights", np.float32, 4), ("inks", np.uint8, 4)])


cdef class Mixer:
    cdef Gamut gamut
    cdef list idle  # memories that no thread is using

    def __cinit__(self, const double[:, ::1] inks, const double[:, :, ::1] shares, const double[::1] along,
                  const uint32_t[::1] exact, double lightness, bint may_be_calm):
        cdef int count = inks.shape[0]
        if (shares.size, along.size, exact.size, inks.shape[1]) != (9 * 256, 256, 2 * count, 3) or count > MOST_INKS:
            raise ValueError("the tables differ in shape")
        self.gamut.inks.count, self.gamut.lightness, self.idle = count, lightness, []
        self.gamut.is_calm = may_be_calm and count > NEAR
        for ink in range(count):
            for axis in range(3):
                self.gamut.inks.at[axis][ink] = inks[ink, axis]
        memcpy(self.gamut.shares, &shares[0, 0, 0], shares.nbytes)
        memcpy(self.gamut.along, &along[0], along.nbytes)
        memcpy(self.gamut.exact, &exact[0], exact.nbytes)
        with nogil:
            fill_nodes(&self.gamut)

    def mixes(self, const uint8_t[:, :, ::1] colours):
        if colours.shape[2] != 3:
            raise ValueError("needs a chunk in RGB")
        pixels = np.empty((colours.shape[0], colours.shape[1], 1), PIXEL)
        cdef uint8_t[::1] out = pixels.ravel().view(np.uint8)
        memory = self.idle.pop() if self.idle else np.zeros(sizeof(Slot) << MEMORY_BITS, np.uint8)
        cdef uint8_t[::1] slots = memory
        cdef size_t count = colours.shape[0] * colours.shape[1]
        with nogil:
            mix_pixels(&self.gamut, <Slot *>&slots[0], &colours[0, 0, 0], count, <Pixel *>&out[0])
        self.idle.append(memory)
        return pixels
