/* Error feedback: each sample, less a weighted sum of the errors before it, is dithered and rounded. */
#include <math.h>

#include "dispatch.h"

/* owed[channel][k] is what the errors so far take from the sample k + 1 frames ahead. Kept that way round,
 * the filter is a vector update with no sum across lanes, and so rounds alike on every CPU. */
INLINE int shape_loop(const double *positions, const float *dither, size_t frames, size_t channels,
                      const double *restrict taps, size_t order, double *restrict owed, int subtracted,
                      int32_t *restrict codes) {
    for (size_t i = 0; i < frames * channels; i += channels)
        for (size_t channel = 0; channel < channels; channel++) {
            double *restrict ahead = owed + channel * order;
            double wanted = positions[i + channel] - ahead[0], offset = dither[i + channel];
            double code = ceil(wanted + (offset - 0.5));
            double error = code - (subtracted ? wanted + offset : wanted);
            for (size_t k = 0; k + 1 < order; k++) ahead[k] = ahead[k + 1] + taps[k] * error;
            ahead[order - 1] = taps[order - 1] * error;
            code = MAX(code, -2147483648.0);
            codes[i + channel] = (int32_t)MIN(code, 2147483647.0);
        }
    return 0;
}

DISPATCHED(shape_noise,
           (const double *positions, const float *dither, size_t frames, size_t channels, const double *taps,
            size_t order, double *owed, int subtracted, int32_t *codes),
           shape_loop, positions, dither, frames, channels, taps, order, owed, subtracted, codes)
