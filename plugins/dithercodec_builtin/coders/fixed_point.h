/* The arithmetic that all the models share. Their values are in steps, with 8 - lost bits of fraction. */
#ifndef DITHERCODEC_FIXED_POINT_H
#define DITHERCODEC_FIXED_POINT_H

#include "lanes.h"

enum { MOST_PLANES = 16 }; /* the channels of a picture. More than four are bands or frames */

INLINE int has_green(ptrdiff_t channels) { return channels == 3 || channels == 4; }

/* With n = value + 2^bits: 2^bits buckets to each octave of n, counted from 0. The exponent and the top of
 * the mantissa of a float are just that, and exact below 2^24; unlike a bit scan, they vectorise. */
INLINE int32_t log_bucket(int32_t value, int bits) {
    union {
        float number;
        int32_t pattern;
    } n = {(float)(MIN(value, (1 << 23) - 1) + (1 << bits))};
    return (n.pattern >> (23 - bits)) - ((127 + bits) << bits);
}

/* Of a picture's eight bits of fraction, so that its values stay below 2^17. */
INLINE int32_t lost_for(int32_t highest) { return clamp(log_bucket(highest, 0) - 8, 0, 8); }

INLINE int32_t choose(int32_t mask, int32_t yes, int32_t no) { return (yes & mask) | (no & ~mask); }
INLINE int32_t negated_if(int32_t mask, int32_t value) { return (value ^ mask) - mask; }

/* The source is within `half` of the subtractive output, and probably within `doubt` of the prediction.
 * Returns the middle of where the two agree. */
INLINE int32_t refine(int32_t prediction, int32_t output, int32_t half, int32_t doubt) {
    int32_t least = MIN(2 * half, doubt), apart = prediction - output;
    return output + ((clamp(apart - doubt, -half, half - least) + clamp(apart + doubt, least - half, half)) >> 1);
}

/* Normalised least mean squares: about error / scale^2, by a shift. The scale is at least 40. */
INLINE int32_t lesson_from(int cpu, int32_t error, int32_t scale) {
    return (short_down(cpu, clamp(error, -scale, scale) * 2048, log_bucket(scale, 1) - 7) + 1) >> 1;
}

#endif
