"""How the kernels of the tabled models hand a chunk to their C code; see tabled_codes.h."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int32_t, uint8_t

cdef extern from "tabled_codes.h" nogil:
    ctypedef struct BitStream:
        uint8_t *bytes
        size_t size, position
    ctypedef struct Chunk:
        int32_t *codes
        const float *dither
        ptrdiff_t rows, width, channels
        int32_t low, highest
        BitStream plain, ranked
    enum: DONE, NO_MEMORY, SLACK, MOST_PLANES
    size_t bytes_used(const BitStream *)


cdef inline Chunk chunk_of(codes, dither, span, uint8_t[::1] plain, uint8_t[::1] ranked) except *:
    """The arrays must be contiguous, and outlive the chunk. It takes its shape from their last three axes."""
    if codes.shape != dither.shape or not (codes.flags.c_contiguous and dither.flags.c_contiguous):
        raise ValueError("the codes and the dither must be contiguous, and of one shape")
    cdef const int32_t[::1] all_codes = codes.ravel()
    cdef const float[::1] offsets = dither.ravel()
    *_, rows, width, channels = codes.shape
    return Chunk(<int32_t *>&all_codes[0], &offsets[0], rows, width, channels, span.low, span.high - span.low,
                 BitStream(&plain[0], plain.shape[0] - SLACK, 0), BitStream(&ranked[0], ranked.shape[0] - SLACK, 0))


cdef inline sizes_after(int outcome, const Chunk *chunk):
    """The bytes used of the two buffers, or None if the data does not fit them."""
    if outcome == NO_MEMORY:
        raise MemoryError
    return (bytes_used(&chunk.plain), bytes_used(&chunk.ranked)) if outcome == DONE else None
