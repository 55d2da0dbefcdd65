/* Bits that are stored as they are, lowest first. One function both writes and reads.
 *
 * Nothing here checks a position. The buffer has SLACK bytes beyond its size, and whoever works on it calls
 * `hold_back` before that many more can be used.
 */
#ifndef DITHERCODEC_BIT_STREAM_H
#define DITHERCODEC_BIT_STREAM_H

#include "fixed_point.h"

enum { SLACK = 2048, LONGEST_NUMBER = 30 };

typedef struct {
    uint8_t *bytes;
    size_t size, position; /* in bytes, and in bits */
} BitStream;

INLINE size_t bytes_used(const BitStream *stream) { return (stream->position + 7) / 8; }
INLINE int is_overrun(const BitStream *stream) { return bytes_used(stream) > stream->size; }

/* A stream that has run past its end stays just there. */
INLINE void hold_back(BitStream *stream) { stream->position = MIN(stream->position, 8 * stream->size + 8); }

INLINE uint64_t little_endian(uint64_t word) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    return __builtin_bswap64(word);
#else
    return word;
#endif
}

/* The low `count` bits of `value`, at most 32. A writer needs the first byte to be zero, and clears the others. */
INLINE uint32_t pass_bits(BitStream *stream, int decoding, int count, uint32_t value) {
    uint8_t *at = stream->bytes + stream->position / 8;
    uint64_t word, mask = (1ull << count) - 1, offset = stream->position % 8;
    stream->position += (size_t)count;
    if (decoding) {
        memcpy(&word, at, sizeof word);
        return (uint32_t)(little_endian(word) >> offset & mask);
    }
    word = little_endian(*at | (value & mask) << offset);
    memcpy(at, &word, sizeof word);
    return (uint32_t)(value & mask);
}

/* The same for each of some `lanes`, with up to 30 bits. A writer keeps its last byte at hand, since to load it again
 * would take longer than all the rest. */
INLINE void pass_bits_of_lanes(BitStream *restrict shared, int decoding, uint32_t lanes, const int32_t *restrict counts,
                               int32_t *restrict values) {
    BitStream stream = *shared; /* a copy stays in registers */
    uint64_t word = decoding ? 0 : stream.bytes[stream.position / 8];
    EACH_LANE_OF(lanes) {
        if (decoding) {
            values[i] = (int32_t)pass_bits(&stream, 1, counts[i], 0);
            continue;
        }
        size_t offset = stream.position % 8, count = (size_t)counts[i];
        word |= (uint64_t)((uint32_t)values[i] & ((1u << count) - 1)) << offset;
        uint64_t stored = little_endian(word);
        memcpy(stream.bytes + stream.position / 8, &stored, sizeof stored);
        word >>= (offset + count) / 8 * 8;
        stream.position += count;
    }
    shared->position = stream.position;
}

/* An exponential Golomb code, for numbers below 2^LONGEST_NUMBER that are likely to be about 2^order. */
static uint32_t pass_number(BitStream *stream, int decoding, int order, uint32_t value) {
    uint32_t first = 0;
    while (order < LONGEST_NUMBER && pass_bits(stream, decoding, 1, (value - first) >> order != 0))
        first += 1u << order++;
    return first + pass_bits(stream, decoding, order, value - first);
}

/* 0, -1, 1, -2 ... count as 0, 1, 2, 3 ... */
INLINE uint32_t zigzag(uint32_t value) { return value << 1 ^ (0 - (value >> 31)); }
INLINE uint32_t unzigzag(uint32_t value) { return value >> 1 ^ (0 - (value & 1)); }

INLINE int32_t pass_signed(BitStream *stream, int decoding, int order, int32_t value) {
    return (int32_t)unzigzag(pass_number(stream, decoding, order, zigzag((uint32_t)value)));
}

#endif
