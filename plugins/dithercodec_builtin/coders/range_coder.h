/* A binary range coder. It knows nothing of the models that supply its probabilities.
 *
 * Each function serves both directions, chosen by a constant `decoding`, so a model is written once and
 * its encoder and decoder cannot drift apart. Running out of buffer is not an error here: `used` goes on
 * counting, and the caller compares it with the size.
 */
#ifndef DITHERCODEC_RANGE_CODER_H
#define DITHERCODEC_RANGE_CODER_H

#include "dispatch.h"

enum { PROBABILITY_BITS = 16 };

typedef struct {
    uint8_t *bytes;
    size_t size, used;
    uint32_t range;
    uint64_t low; /* encoding: the start of the range; decoding: the data's distance above that start */
} RangeCoder;

INLINE void shift_byte(RangeCoder *coder, int decoding) {
    if (decoding) {
        coder->low = (uint32_t)(coder->low << 8) | (coder->used < coder->size ? coder->bytes[coder->used] : 0);
    } else {
        if (coder->used < coder->size) {
            if (coder->low >> 32)
                for (size_t i = coder->used; i-- > 0 && ++coder->bytes[i] == 0;) {} /* carry */
            coder->bytes[coder->used] = (uint8_t)(coder->low >> 24);
        }
        coder->low = (uint32_t)(coder->low << 8);
    }
    coder->used++;
}

INLINE void normalise(RangeCoder *coder, int decoding) {
    for (; rarely(coder->range < 1u << 24); coder->range <<= 8) shift_byte(coder, decoding);
}

INLINE RangeCoder start_coding(uint8_t *bytes, size_t size, int decoding) {
    RangeCoder coder = {bytes, size, 0, 0xFFFFFFFF, 0};
    for (int i = 0; decoding && i < 4; i++) shift_byte(&coder, decoding);
    return coder;
}

/* Returns the length of the data, which is the same in both directions. */
INLINE size_t finish_coding(RangeCoder *coder, int decoding) {
    for (int i = 0; !decoding && i < 4; i++) shift_byte(coder, decoding);
    return coder->used;
}

/* One decision, which is "yes" with a probability from 1 to 65535 in 65536. The answer is a mask, all ones for "yes",
 * because a branch on it could not be predicted. */
INLINE int32_t code_decision(RangeCoder *coder, int decoding, uint32_t probability, int is_yes) {
    uint32_t split = (coder->range >> PROBABILITY_BITS) * probability, rest = coder->range - split;
    uint64_t beyond = coder->low - split;
    uint32_t yes = decoding ? (uint32_t)(beyond >> 32) : 0 - (uint32_t)is_yes;
    coder->low = decoding ? (uint32_t)beyond + (split & yes) : coder->low + (split & ~yes);
    coder->range = rest + ((split - rest) & yes);
    normalise(coder, decoding);
    return (int32_t)yes;
}

/* The low `count` bits of `value`, all values equally likely, in pieces of up to 12 bits from the top. */
INLINE uint32_t code_bits(RangeCoder *coder, int decoding, int count, uint32_t value) {
    uint32_t result = 0;
    while (count > 0) {
        int width = MIN(count, 12);
        uint32_t largest = (1u << width) - 1;
        count -= width;
        coder->range >>= width;
        uint32_t piece = decoding ? MIN((uint32_t)coder->low / coder->range, largest) : value >> count & largest;
        coder->low = decoding ? coder->low - piece * coder->range : coder->low + piece * coder->range;
        result |= piece << count;
        normalise(coder, decoding);
    }
    return result;
}

#endif
