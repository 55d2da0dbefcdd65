"""The loop of the `context` model for large photos; see photo_model.h. It is called as those of tabled_kernel are."""

from dithercodec_builtin.coders.tabled_chunk cimport MOST_PLANES, Chunk, chunk_of, sizes_after

cdef extern from "photo_model.h" nogil:
    enum: PICTURE_CODE_BITS
    int encode_photo(Chunk *)
    int decode_photo(Chunk *)


def wavefront(bint decoding, codes, dither, span, plain, ranked):
    if codes.shape[2] > MOST_PLANES or span.width > PICTURE_CODE_BITS:
        return None
    cdef Chunk chunk = chunk_of(codes, dither, span, plain, ranked)
    with nogil:
        outcome = decode_photo(&chunk) if decoding else encode_photo(&chunk)
    return sizes_after(outcome, &chunk)
