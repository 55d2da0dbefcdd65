/* Error diffusion. Each sample goes to the level below or above it, so one that is on a level, such as
 * black or white, stays there. Only the share for the same row is serial; the rest is vector code. */
#include "dispatch.h"

enum { FORWARD = 3, ERROR_BITS = 16, SHARE_BITS = 14 };

typedef struct {
    const float *weights; /* `height` rows of `span`; the sample in hand is in the middle of the first */
    float *owed;          /* a ring of `height` rows of `pitch`: what the rows above have passed down */
    ptrdiff_t height, span, pitch, width, channels, first_row;
    int serpentine;
} Diffusion;

INLINE ptrdiff_t direction_of(Diffusion job, ptrdiff_t row) { return job.serpentine && row % 2 ? -1 : 1; }

/* Shares out the `errors` of a row, which may be of any type, among the rows below. */
#define PASS_DOWN(job, row, direction, errors)                                                                    \
    for (ptrdiff_t down = 1; down < job.height; down++)                                                           \
        for (ptrdiff_t k = 0, centre = job.span / 2; k < job.span; k++) {                                         \
            float weight = job.weights[down * job.span + k];                                                      \
            float *below = job.owed + (row + down) % job.height * job.pitch;                                      \
            below += (centre + direction * (k - centre)) * job.channels;                                          \
            for (ptrdiff_t i = 0; weight != 0 && i < job.width * job.channels; i++)                               \
                below[i] += weight * (float)errors[i];                                                            \
        }

/* Along one channel of a row, in integers, whose short latency is what sets the speed. `errors` comes in
 * as the height above the lower level, and `ups` as the threshold for going up. */
INLINE void diffuse_along(int32_t *restrict errors, int32_t *restrict ups, ptrdiff_t count, ptrdiff_t stride,
                          const int64_t *shares, int reach) {
    int64_t last[FORWARD] = {0};
    for (ptrdiff_t i = 0; count--; i += stride) {
        int64_t further = reach > 1 ? shares[1] * last[1] + shares[2] * last[2] : 0;
        int64_t wanted =
            (errors[i] * (int64_t)(1 << SHARE_BITS) + (1 << (SHARE_BITS - 1)) + further + shares[0] * last[0]) >>
            SHARE_BITS;
        int64_t up = (ups[i] - wanted) >> 63;
        last[2] = last[1];
        last[1] = last[0];
        errors[i] = (int32_t)(last[0] = wanted - (up & 1 << ERROR_BITS));
        ups[i] = (int32_t)-up;
    }
}

INLINE int diffuse_loop(Diffusion job, const double *positions, const float *dither, ptrdiff_t rows, int32_t *codes) {
    ptrdiff_t channels = job.channels, length = job.width * channels, middle = job.span / 2;
    int64_t shares[FORWARD] = {0};
    for (ptrdiff_t k = 0; k < middle; k++)
        shares[k] = (int64_t)(job.weights[middle + 1 + k] * (1 << SHARE_BITS) + 0.5f);
    int32_t *restrict errors = malloc(2 * (size_t)length * sizeof *errors), *restrict ups = errors + length;
    if (!errors) return -1;
    for (ptrdiff_t row = job.first_row; row < job.first_row + rows;
         row++, positions += length, dither += length, codes += length) {
        ptrdiff_t direction = direction_of(job, row);
        float *owed = job.owed + row % job.height * job.pitch;
        for (ptrdiff_t i = 0; i < length; i++) {
            int32_t height = (int32_t)((positions[i] - (codes[i] = (int32_t)positions[i])) * (1 << ERROR_BITS) + 0.5);
            int32_t threshold = (int32_t)((0.5f - dither[i]) * (1 << ERROR_BITS));
            errors[i] = height + (int32_t)owed[middle * channels + i];
            ups[i] = threshold + ((height == 0) - (height == 1 << ERROR_BITS)) * (1 << 30);
        }
        memset(owed, 0, (size_t)job.pitch * sizeof *owed);
        for (ptrdiff_t channel = 0; channel < channels; channel++) {
            ptrdiff_t start = channel + (direction < 0 ? length - channels : 0);
            if (middle > 1)
                diffuse_along(errors + start, ups + start, job.width, direction * channels, shares, FORWARD);
            else diffuse_along(errors + start, ups + start, job.width, direction * channels, shares, 1);
        }
        for (ptrdiff_t i = 0; i < length; i++) codes[i] += ups[i];
        PASS_DOWN(job, row, direction, errors);
    }
    free(errors);
    return 0;
}

DISPATCHED(diffuse_errors,
           (Diffusion job, const double *positions, const float *dither, ptrdiff_t rows, int32_t *codes), diffuse_loop,
           job, positions, dither, rows, codes)
