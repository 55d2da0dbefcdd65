/* Work that goes step by step becomes vector code when many runs of it go side by side, one to a lane. */
#ifndef DITHERCODEC_LANES_H
#define DITHERCODEC_LANES_H

#include "dispatch.h"

/* Defines `into_lanes`, from `lanes` runs of `length` values, one after another, to `length` steps of a value for
 * each lane; and `out_of_lanes`, which is the way back. */
#define LANES_OF(type)                                                                                     \
    INLINE void into_lanes(type *restrict steps, const type *restrict runs, ptrdiff_t length, int lanes) { \
        for (ptrdiff_t j = 0; j < length; j++)                                                             \
            UNROLLED for (int i = 0; i < lanes; i++) steps[j * lanes + i] = runs[i * length + j];          \
    }                                                                                                      \
    INLINE void out_of_lanes(const type *restrict steps, type *restrict runs, ptrdiff_t length, int lanes) { \
        INDEPENDENT for (ptrdiff_t j = 0; j < length; j++)                                                 \
            UNROLLED for (int i = 0; i < lanes; i++) runs[i * length + j] = steps[j * lanes + i];          \
    }

#endif
