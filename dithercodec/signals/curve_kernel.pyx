"""Values to positions and back, along a rising curve of straight pieces; see curve.h."""

import numpy as np

from libc.stdint cimport int32_t

cdef extern from "curve.h" nogil:
    ctypedef struct Pieces:
        const double *knots
        const double *results
        const double *slopes
        int32_t count, is_relative
        double least, octave, octave_position, period
    const int ZERO_CODE, FIRST_CODE
    int encode_curve(Pieces *, double *, size_t)
    int decode_curve(Pieces *, double *, size_t)

ZERO, FIRST = ZERO_CODE, FIRST_CODE


def follow(numbers, bint decoding, const double[:, ::1] table, octave):
    """`table` has rows of knots, results and slopes. `octave` is None, or what `Pieces` has for a relative curve."""
    cdef Py_ssize_t count = table.shape[1] - 1
    if table.shape[0] != 3 or not 0 < count < 65536 or table[0, count] == table[0, count]:
        raise ValueError("the table needs three rows, and NaN after its knots")
    cdef Pieces pieces
    pieces.knots, pieces.results, pieces.slopes = &table[0, 0], &table[1, 0], &table[2, 0]
    pieces.count, pieces.is_relative = count, octave is not None
    pieces.least, pieces.octave, pieces.octave_position, pieces.period = octave or (0, 0, 0, 0)
    results = np.array(numbers, np.float64, order="C")
    cdef double[::1] flat = results.ravel()
    with nogil:
        if decoding:
            decode_curve(&pieces, &flat[0], flat.shape[0])
        else:
            encode_curve(&pieces, &flat[0], flat.shape[0])
    return results
