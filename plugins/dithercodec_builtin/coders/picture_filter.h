/* The adaptive linear filter that predicts a step of the wavefront.
 *
 * It looks at the sample's own channel and at the two before it; `back` says at which. An input is a tap less the
 * base of its channel, which is the mean of west and north.
 */
#ifndef DITHERCODEC_PICTURE_FILTER_H
#define DITHERCODEC_PICTURE_FILTER_H

#include "wavefront.h"

/* The taps in the own channel, and in each other one. The first NEAR of a channel are its nearest. */
enum { OWN = 12, CROSS = 8, NEAR = 6, TAPS = OWN + 2 * CROSS, WEIGHT_BITS = 22 };
enum { PICTURE_CODE_BITS = 17 }; /* 16-bit samples, and the codes that dither adds at either end */

#define CROSS_TAPS AT(0, 0), AT(0, -1), AT(-1, 0), AT(0, 1), AT(1, 0), AT(-1, -1), AT(-1, 1), OUTPUT + AT(0, 0)
static const ptrdiff_t TAP[TAPS] = {
    AT(0, -1),  AT(-1, 0),  AT(-1, -1), AT(-1, 1),  AT(0, -2),          AT(-2, 0),
    AT(-1, -2), AT(-2, 1),  AT(-2, 2),  AT(-2, -1), OUTPUT + AT(0, -1), OUTPUT + AT(-1, 0),
    CROSS_TAPS, CROSS_TAPS,
};

typedef struct {
    int32_t weights[TAPS];
    int32_t factors[TAPS]; /* the weights without their lowest 8 bits, which only serve learning */
} Weights;

/* What the filter saw at the present step. */
typedef struct {
    int32_t bases[3][LANES];
    int32_t texture[LANES]; /* the sum of the sizes of the nearest inputs, in this channel and the one before */
} Inputs;

INLINE int first_tap(int back) { return back ? OWN + (back - 1) * CROSS : 0; }

/* Calls `function` for each channel that a sample at `place` looks at, with `back` as a constant. */
#define FOR_EACH_CHANNEL(place, function, ...)     \
    do {                                           \
        function(0, __VA_ARGS__);                  \
        if ((place) > 0) function(1, __VA_ARGS__); \
        if ((place) > 1) function(2, __VA_ARGS__); \
    } while (0)
#define EACH_TAP UNROLLED for (int tap = first_tap(back); tap < first_tap(back + 1); tap++)

/* At first, half of what the channel before has at the same place is taken over. */
INLINE void start_weights(Weights *weights, int place) {
    weights->weights[OWN] = place ? 1 << (WEIGHT_BITS - 1) : 0;
    weights->factors[OWN] = weights->weights[OWN] >> 8;
}

INLINE void filter(int back, const Weights *restrict weights, Inputs *restrict inputs, const int32_t *restrict here,
                   uint32_t *restrict sums) {
    EACH_LANE {
        const int32_t *at = here - back * CHANNEL + i;
        int32_t base = inputs->bases[back][i] = (at[AT(0, -1)] + at[AT(-1, 0)]) >> 1;
        int32_t texture = back ? inputs->texture[i] : 0;
        uint32_t sum = back ? sums[i] : 0;
        EACH_TAP {
            sum += (uint32_t)weights->factors[tap] * (uint32_t)(at[TAP[tap]] - base);
            if (back < 2 && tap < first_tap(back) + NEAR) texture += abs(at[TAP[tap]] - base);
        }
        sums[i] = sum;
        inputs->texture[i] = texture;
    }
}

/* Predictions from `lowest` to `highest`. */
INLINE void predict(const Weights *restrict weights, Inputs *restrict inputs, const int32_t *restrict here, int place,
                    int32_t lowest, int32_t highest, int32_t *restrict prediction) {
    uint32_t sums[LANES];
    FOR_EACH_CHANNEL(place, filter, weights, inputs, here, sums);
    EACH_LANE prediction[i] = clamp(inputs->bases[0][i] + ((int32_t)sums[i] >> (WEIGHT_BITS - 8)), lowest, highest);
}

/* Adds up the sizes of all the inputs, channel by channel. */
INLINE void add_sizes(int back, const Inputs *restrict inputs, const int32_t *restrict here, int32_t *restrict sizes) {
    EACH_LANE {
        int32_t size = back ? sizes[i] : 0;
        EACH_TAP size += abs(here[i - back * CHANNEL + TAP[tap]] - inputs->bases[back][i]);
        sizes[i] = size;
    }
}

/* A weight moves by the sum of lesson * input over the lanes. That is the sum for its tap, less that for its base. */
INLINE void move_weights(int back, Weights *restrict weights, const Inputs *restrict inputs,
                         const int32_t *restrict here, const int32_t *restrict lesson, int32_t rate) {
    Four of_base = shares_of_product(lesson, inputs->bases[back]);
    UNROLLED for (int first = first_tap(back); first < first_tap(back + 1); first += 4) {
        Four shares[4];
        uint32_t gradients[4];
        UNROLLED for (int k = 0; k < 4; k++)
            shares[k] = subtract_fours(shares_of_product(lesson, here - back * CHANNEL + TAP[first + k]), of_base);
        add_up(shares, gradients);
        ROLLED for (int tap = first; tap < first + 4; tap++) {
            int32_t change = ((int32_t)gradients[tap - first] >> 10) * rate >> 1, limit = 2 << WEIGHT_BITS;
            weights->weights[tap] = clamp(weights->weights[tap] + change, -limit, limit);
            weights->factors[tap] = weights->weights[tap] >> 8;
        }
    }
}

INLINE void learn(Weights *restrict weights, const Inputs *restrict inputs, const int32_t *restrict here, int place,
                  const int32_t *restrict lesson, int32_t rate) {
    FOR_EACH_CHANNEL(place, move_weights, weights, inputs, here, lesson, rate);
}

#endif
