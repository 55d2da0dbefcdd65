"""The loops of the models whose distributions are stored; see stripe_model.h, solved_model.h and frame_model.h."""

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

cdef extern from "frame_model.h" nogil:
    int encode_frames(Chunk *, ptrdiff_t)
    int decode_frames(Chunk *, ptrdiff_t)

cdef enum:  # the axes of a chunk, as a coder gets it
    SOUND = 2, PICTURE = 3, VIDEO = 4

PICTURE_BITS, SOUND_BITS = STRIPE_CODE_BITS, SOLVED_CODE_BITS


cdef run(bint decoding, int axes, int taps, its_codes, its_dither, span, uint8_t[::1] plain, uint8_t[::1] ranked):
    """The bytes used of the two buffers, or None if they do not fit."""
    if its_codes.shape != its_dither.shape:
        raise ValueError("the codes and the dither differ in shape")
    cdef ptrdiff_t frames = 1, rows, width, channels
    if axes == VIDEO:
        frames, rows, channels, width = its_codes.shape
    else:
        rows, width, channels = its_codes.shape
    if channels > (2 if axes == SOUND else MOST_PLANES):
        return None
    cdef const int32_t[::1] codes = its_codes.ravel()
    cdef const float[::1] dither = its_dither.ravel()
    cdef Chunk chunk = Chunk(<int32_t *>&codes[0], &dither[0], rows, width, channels, span.low, span.high - span.low,
                             BitStream(&plain[0], plain.shape[0] - SLACK, 0),
                             BitStream(&ranked[0], ranked.shape[0] - SLACK, 0))
    cdef int outcome
    with nogil:
        if axes == VIDEO:
            outcome = decode_frames(&chunk, frames) if decoding else encode_frames(&chunk, frames)
        elif axes == PICTURE:
            outcome = decode_stripes(&chunk) if decoding else encode_stripes(&chunk)
        else:
            outcome = decode_solved(&chunk, taps) if decoding else encode_solved(&chunk, taps)
    if outcome == NO_MEMORY:
        raise MemoryError
    return (bytes_used(&chunk.plain), bytes_used(&chunk.ranked)) if outcome == DONE else None


def encode(int axes, codes, dither, span, bint thorough):
    """The plain and the ranked stream, or None if one would be longer than the packed codes."""
    buffers = np.empty((2, span.packed_size(codes.size) + SLACK), np.uint8)
    buffers[:, 0] = 0
    sizes = run(False, axes, TAPS if thorough else TAPS // 2, codes, dither, span, buffers[0], buffers[1])
    return sizes and (buffers[0, : sizes[0]].data, buffers[1, : sizes[1]].data)


def decode(int axes, plain, ranked, dither, span):
    """The codes, or None if they do not use up exactly the two streams."""
    codes, slack = np.empty(dither.shape, np.int32), bytes(SLACK)
    plain, ranked = bytearray().join([plain, slack]), bytearray().join([ranked, slack])
    return codes if run(True, axes, TAPS, codes, dither, span, plain, ranked) else None
