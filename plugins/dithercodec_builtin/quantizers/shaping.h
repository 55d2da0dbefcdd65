/* Error feedback: each sample, less a weighted sum of the errors before it, is dithered and rounded. */
#include <math.h>

#include "dispatch.h"

enum { MOST_TAPS = 64 };

/* Each channel has a ring of `order` slots in `owed`: what the errors so far take from the samples to come,
 * starting with the next. Kept that way round, the filter is a vector update with no sum across lanes,
 * and so rounds alike on every CPU. The taps turn instead of the ring, which keeps its loads aligned with
 * its stores; the caller turns it back by `frames`. */
INLINE int shape_loop(const double *positions, const float *dither, size_t frames, size_t channels, const double *taps,
                      size_t order, double *restrict owed, int subtracted, int32_t *restrict codes) {
    double weights[2 * MOST_TAPS], kept[2 * MOST_TAPS];
    for (size_t k = 0; k < 2 * order; k++) {
        weights[k] = taps[k % order];
        kept[k] = k % order != order - 1; /* the slot just used starts again from nothing */
    }
    for (size_t i = 0, slot = 0; i < frames * channels; i += channels, slot = slot + 1 < order ? slot + 1 : 0)
        for (size_t channel = 0; channel < channels; channel++) {
            double *restrict ring = owed + channel * order;
            double wanted = positions[i + channel] - ring[slot], offset = dither[i + channel];
            double code = ceil(wanted + (offset - 0.5));
            double error = code - (subtracted ? wanted + offset : wanted);
            size_t turn = order - 1 - slot;
            for (size_t k = 0; k < order; k++) ring[k] = ring[k] * kept[turn + k] + weights[turn + k] * error;
            code = MAX(code, -2147483648.0);
            codes[i + channel] = (int32_t)MIN(code, 2147483647.0);
        }
    return 0;
}

DISPATCHED(shape_noise,
           (const double *positions, const float *dither, size_t frames, size_t channels, const double *taps,
            size_t order, double *owed, int subtracted, int32_t *codes),
           shape_loop, positions, dither, frames, channels, taps, order, owed, subtracted, codes)
