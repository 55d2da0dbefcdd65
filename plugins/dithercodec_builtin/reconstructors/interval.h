/* A normal guess at each sample, cut off half a step on either side of its subtractive output. */
#include <math.h>

#include "dispatch.h"

/* The density at x, times the root of 2 pi: (1 + u / 256)^-256 with a term more, for u = x^2 / 2. */
INLINE float bell(float x) {
    float u = MIN(x * x, 100.f) / 512, value = 1 - u * (1 - u * (0.5f - u / 6));
    UNROLLED for (int k = 0; k < 8; k++) value *= value;
    return value;
}

/* The normal tail beyond x >= 0, over the density there (Abramowitz and Stegun, 26.2.17). */
INLINE float tail_ratio(float x) {
    float t = 1 / (1 + 0.2316419f * x);
    return t * (0.319381530f + t * (-0.356563782f + t * (1.781477937f + t * (-1.821255978f + t * 1.330274429f))));
}

/* `pull` comes in as the noise that was found in a sample, and leaves as how far the sample's neighbours alone would
 * move it. `share` comes in as what the sample kept of itself, and leaves as the share of the variance that the
 * interval takes from that guess. `mean` comes in as the sample, counted from the middle of its interval. */
INLINE int interval_loop(float power, ptrdiff_t count, float *restrict pull, float *restrict share,
                         float *restrict mean) {
    for (ptrdiff_t i = 0; i < count; i++) {
        float boost = 1 / MAX(1 - 1.4f * share[i], 0.05f), deviation = sqrtf(power * (boost - 1));
        float guess = mean[i] + (pull[i] *= -boost);
        /* A guess far outside is moved up to the interval, where the tails can still be told apart. */
        float distance = MIN(fabsf(guess), 0.5f + 4 * deviation);
        float near = (distance - 0.5f) / deviation, far = (distance + 0.5f) / deviation;
        float at_near = bell(near), at_far = bell(far), beyond_near = at_near * tail_ratio(fabsf(near));
        float mass = (near < 0 ? 2.5066283f - beyond_near : beyond_near) - at_far * tail_ratio(far);
        float shift = (at_near - at_far) / mass;
        mean[i] = (guess < 0 ? -1.f : 1.f) * (distance - deviation * shift);
        share[i] = shift * shift + (far * at_far - near * at_near) / mass;
    }
    return 0;
}

DISPATCHED(cut_off, (float power, ptrdiff_t count, float *pull, float *share, float *mean), interval_loop, power, count,
           pull, share, mean)
