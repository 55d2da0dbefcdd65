"""The loops of the models whose distributions are stored; see stripe_model.h, solved_model.h and frame_model.h.

Each function fills two buffers from the codes, or the codes from the buffers. It returns how many bytes of each it
used, or None if the chunk does not fit. The last SLACK_BYTES of a buffer are not for data.
"""

from libc.stddef cimport ptrdiff_t

from dithercodec_builtin.coders.tabled_chunk cimport MOST_PLANES, SLACK, Chunk, chunk_of, sizes_after

cdef extern from "stripe_model.h" nogil:
    enum: STRIPE_CODE_BITS
    int encode_stripes(Chunk *)
    int decode_stripes(Chunk *)

cdef extern from "solved_model.h" nogil:
    enum: SOLVED_CODE_BITS, TAPS, MOST_CHANNELS
    int encode_solved(Chunk *, int)
    int decode_solved(Chunk *, int)

cdef extern from "frame_model.h" nogil:
    int encode_frames(Chunk *, ptrdiff_t)
    int decode_frames(Chunk *, ptrdiff_t)

PICTURE_BITS, SOUND_BITS, SLACK_BYTES = STRIPE_CODE_BITS, SOLVED_CODE_BITS, SLACK


def stripes(bint decoding, codes, dither, span, plain, ranked):
    cdef Chunk chunk = chunk_of(codes, dither, span, plain, ranked)
    if chunk.channels > MOST_PLANES:
        return None
    with nogil:
        outcome = decode_stripes(&chunk) if decoding else encode_stripes(&chunk)
    return sizes_after(outcome, &chunk)


def stretches(bint decoding, codes, dither, span, plain, ranked, bint thorough=False):
    """With `thorough`, the encoder solves for filters that are twice as long."""
    cdef Chunk chunk = chunk_of(codes, dither, span, plain, ranked)
    if chunk.channels > MOST_CHANNELS:
        return None
    with nogil:
        outcome = decode_solved(&chunk, TAPS) if decoding else encode_solved(&chunk, TAPS if thorough else TAPS // 2)
    return sizes_after(outcome, &chunk)


def frames(bint decoding, codes, dither, span, plain, ranked):
    """The axes are frame, row, channel and column."""
    cdef Chunk chunk = chunk_of(codes, dither, span, plain, ranked)
    cdef ptrdiff_t count = len(codes)
    chunk.channels, chunk.width = chunk.width, chunk.channels
    if chunk.channels > MOST_PLANES:
        return None
    with nogil:
        outcome = decode_frames(&chunk, count) if decoding else encode_frames(&chunk, count)
    return sizes_after(outcome, &chunk)
