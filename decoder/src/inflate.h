/* Deflate streams, as RFC 1951 defines them. With zlib, the decoder would not build wherever there is a C compiler. */
#ifndef DITH_INFLATE_H
#define DITH_INFLATE_H

#include "work.h"

/* Fills up to `*size` bytes from a raw stream, and sets `*size` to their number. False if it is damaged or longer. */
bool dith_inflate(Bytes stream, uint8_t *bytes, size_t *size);

/* The bytes of a stream that holds exactly `size`. If it does not, that is damage with this `cause`. */
uint8_t *dith_inflated(Work *work, Bytes stream, size_t size, const char *cause);

#endif
