/* The `context` model for white Gaussian noise. It has two parameters and nothing to learn, so it suits short data.
 *
 * The source lay within half a step of code - dither, so the chance of a code is the bell's area over that interval.
 * A code is found by halving the range of the codes, each half by its area.
 */
#include "range_coder.h"

enum { POINTS = 512, GAUSSIAN_CODE_BITS = 20 }; /* the bell is tabulated at 64 points to a deviation */

typedef struct {
    int64_t tail[POINTS + 1]; /* the area beyond each point */
    int64_t mean, deviation;  /* in 256ths of a step; the mean counts from the lowest code */
} Bell;

static void tabulate_bell(Bell *bell) {
    int64_t density[POINTS] = {1 << 30}, fall = 1073610760; /* e^(-1/8192) */
    for (int i = 1; i < POINTS; i++) {
        density[i] = density[i - 1] * fall >> 30;
        fall = fall * 1073479712 >> 30; /* e^(-1/4096) */
    }
    bell->tail[POINTS] = 0;
    for (int i = POINTS; i-- > 0;) bell->tail[i] = bell->tail[i + 1] + (density[i] + density[MIN(i + 1, POINTS - 1)]) / 2;
}

/* The area that gives a lower code than this one. */
INLINE int64_t area_below(const Bell *bell, int64_t code, int32_t dither) {
    int64_t edge = 256 * code - 128 - dither - bell->mean;
    int64_t point = MIN((llabs(edge) << 22) / bell->deviation, (POINTS << 16) - 1);
    const int64_t *tail = bell->tail + (point >> 16);
    int64_t beyond = tail[0] - ((tail[0] - tail[1]) * (point & 65535) >> 16);
    return edge < 0 ? beyond : 2 * bell->tail[0] - beyond;
}

/* Returns the length of the data. */
INLINE size_t code_gaussian(int decoding, uint8_t *bytes, size_t size, int32_t *codes, const float *dither,
                            size_t count, int32_t low, int32_t highest, uint32_t mean, uint32_t deviation) {
    Bell bell = {.mean = mean, .deviation = deviation};
    tabulate_bell(&bell);
    RangeCoder coder = start_coding(bytes, size, decoding);
    for (size_t i = 0; i < count && coder.used <= size; i++) {
        int32_t first = 0, stop = highest + 1, offset = dither_in_256ths(dither[i]);
        int64_t start = 0, end = 2 * bell.tail[0];
        while (stop - first > 1) {
            int32_t middle = (first + stop) / 2;
            int64_t cut = area_below(&bell, middle, offset);
            int64_t probability = clamp64(((cut - start + 1) << 16) / (end - start + 2), 1, 65535);
            int is_below = !decoding && codes[i] - low < middle;
            if (code_decision(&coder, decoding, (uint32_t)probability, is_below)) stop = middle, end = cut;
            else first = middle, start = cut;
        }
        if (decoding) codes[i] = low + first;
    }
    return finish_coding(&coder, decoding);
}
