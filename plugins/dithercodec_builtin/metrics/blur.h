/* A separable filter with replicated borders. */
#include "dispatch.h"

/* `taps` has 2 * reach + 1 weights; `line` is scratch space for width + 2 * reach values. */
INLINE int blur_loop(const double *restrict plane, ptrdiff_t height, ptrdiff_t width, const double *restrict taps,
                     ptrdiff_t reach, double *restrict line, double *restrict blurred) {
    for (ptrdiff_t y = 0; y < height; y++, blurred += width) {
        memset(line + reach, 0, (size_t)width * sizeof *line);
        memset(blurred, 0, (size_t)width * sizeof *blurred);
        for (ptrdiff_t k = 0; k <= 2 * reach; k++) {
            const double *row = plane + clamp64(y + k - reach, 0, height - 1) * width;
            for (ptrdiff_t x = 0; x < width; x++) line[reach + x] += taps[k] * row[x];
        }
        for (ptrdiff_t k = 0; k < reach; k++) {
            line[k] = line[reach];
            line[reach + width + k] = line[reach + width - 1];
        }
        for (ptrdiff_t k = 0; k <= 2 * reach; k++)
            for (ptrdiff_t x = 0; x < width; x++) blurred[x] += taps[k] * line[x + k];
    }
    return 0;
}

DISPATCHED(blur_plane,
           (const double *plane, ptrdiff_t height, ptrdiff_t width, const double *taps, ptrdiff_t reach, double *line,
            double *blurred),
           blur_loop, plane, height, width, taps, reach, line, blurred)
