"""Writes the values of a mask into an array. NumPy is slow at that where the mask has one channel."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

ctypedef fused Word:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


def fill(Word[:, ::1] groups, const uint8_t[::1] labels, const Word[::1] values):
    """Each group whose label is not 0 takes that one of `values`, counted from 1."""
    if groups.shape[0] != labels.shape[0]:
        raise ValueError("each group needs a label")
    cdef Py_ssize_t i = 0, k, count = labels.shape[0]
    cdef uint64_t eight
    with nogil:
        while i < count:
            if i + 8 <= count:
                memcpy(&eight, &labels[i], 8)
                if not eight:
                    i += 8
                    continue
            if 0 < labels[i] <= values.shape[0]:
                for k in range(groups.shape[1]):
                    groups[i, k] = values[labels[i] - 1]
            i += 1
