/* The weights with which a block of sound is predicted, and how they are stored. */
#ifndef DITHERCODEC_STORED_FILTER_H
#define DITHERCODEC_STORED_FILTER_H

#include "bit_stream.h"

enum { TAPS = 64, WEIGHT_BITS = 20, LARGEST_DIGIT = 1 << 27, COARSEST = 24 };

/* Weight k is digits[k] << shifts[k], plus what it was in the block before if the filter `amends`. */
typedef struct {
    int32_t amends, order, digits[TAPS], shifts[TAPS];
} Filter;

/* Taps share their shift in bands, two to an octave. */
INLINE int begins_band(int tap) { return tap == 0 || log_bucket(tap, 1) != log_bucket(tap - 1, 1); }

static void pass_filter(BitStream *stream, int decoding, Filter *filter) {
    filter->amends = (int32_t)pass_bits(stream, decoding, 1, (uint32_t)filter->amends);
    uint32_t order = pass_number(stream, decoding, 4, (uint32_t)filter->order);
    filter->order = (int32_t)MIN(order, TAPS);
    int32_t shift = WEIGHT_BITS - 8;
    uint64_t usual = 1 << (filter->amends ? WEIGHT_BITS - 4 : WEIGHT_BITS); /* the size of the last few weights */
    for (int tap = 0; tap < filter->order; tap++) {
        if (begins_band(tap)) shift += pass_signed(stream, decoding, 0, filter->shifts[tap] - shift);
        shift = filter->shifts[tap] = clamp(shift, 0, COARSEST);
        int length = log_bucket((int32_t)MIN(usual >> shift, LARGEST_DIGIT), 0);
        int32_t digit = filter->digits[tap] = pass_signed(stream, decoding, length, filter->digits[tap]);
        usual = (usual + ((uint64_t)llabs(digit) << shift)) / 2;
    }
    hold_back(stream);
}

/* Weights wrap, like every sum that hostile data could overflow. */
static void apply_filter(const Filter *filter, int32_t *weights) {
    for (int tap = 0; tap < TAPS; tap++) {
        uint32_t change = tap < filter->order ? (uint32_t)filter->digits[tap] << filter->shifts[tap] : 0;
        weights[tap] = (int32_t)((filter->amends ? (uint32_t)weights[tap] : 0) + change);
    }
}

#endif
