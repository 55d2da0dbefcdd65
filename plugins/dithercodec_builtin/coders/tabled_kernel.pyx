"""The loops of the models whose distributions are stored; see stripe_model.h and solved_model.h."""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t

cdef extern from "stripe_model.h" nogil:
    ctypedef struct BitStream:
        uint8_t *bytes
        size_t size, position
    ctypedef struct Chunk:
        int32_t *codes
        const float *dither
        ptrdiff_t rows, width, channels
        int32_t low, highest
        BitStream plain, ranked
    enum: DONE, NO_MEMORY, SLACK, STRIPE_CODE_BITS, MOST_PLANES
    size_t bytes_used(const BitStream *)
    int encode_stripes(Chunk *)
    int decode_stripes(Chunk *)

cdef extern from "solved_model.h" nogil:
    enum: SOLVED_CODE_BITS, TAPS
    int encode_solved(Chunk *, int)
    int decode_solved(Chunk *, int)

PICTURE_BITS, SOUND_BITS = STRIPE_CODE_BITS, SOLVED_CODE_BITS


cdef run(bint decoding, bint picture, int taps, const int32_t[:, :, ::1] codes, const float[:, :, ::1] dither, span,
         uint8_t[::1] plain, uint8_t[::1] ranked):
    """The bytes used of the two buffers, or None if they do not fit."""
    if codes.shape[2] > (MOST_PLANES if picture else 2):
        return None
    if any(codes.shape[axis] != dither.shape[axis] for axis in range(3)):
        raise ValueError("the codes and the dither differ in shape")
    cdef Chunk chunk = Chunk(<int32_t *>&codes[0, 0, 0], &dither[0, 0, 0], codes.shape[0], codes.shape[1],
                             codes.shape[2], span.low, span.high - span.low,
                             BitStream(&plain[0], plain.shape[0] - SLACK, 0),
                             BitStream(&ranked[0], ranked.shape[0] - SLACK, 0))
    cdef int outcome
    with nogil:
        if picture:
            outcome = decode_stripes(&chunk) if decoding else encode_stripes(&chunk)
        else:
            outcome = decode_solved(&chunk, taps) if decoding else encode_solved(&chunk, taps)
    if outcome == NO_MEMORY:
        raise MemoryError
    return (bytes_used(&chunk.plain), bytes_used(&chunk.ranked)) if outcome == DONE else None


def encode(bint picture, codes, dither, span, bint thorough):
    """The plain and the ranked stream, or None if one would be longer than the packed codes."""
    buffers = np.empty((2, span.packed_size(codes.size) + SLACK), np.uint8)
    buffers[:, 0] = 0
    sizes = run(False, picture, TAPS if thorough else TAPS // 2, codes, dither, span, buffers[0], buffers[1])
    return sizes and (buffers[0, : sizes[0]].data, buffers[1, : sizes[1]].data)


def decode(bint picture, plain, ranked, dither, span):
    """The codes, or None if they do not use up exactly the two streams."""
    codes, slack = np.empty(dither.shape, np.int32), bytes(SLACK)
    plain, ranked = bytearray().join([plain, slack]), bytearray().join([ranked, slack])
    return codes if run(True, picture, TAPS, codes, dither, span, plain, ranked) else None
