/* Pixels as the indices of a palette that holds every mix of some shades. */
#include "dispatch.h"

/* A pixel's index is the sum of its channels' entries in `shares`, which has 256 for each channel. */
INLINE void index_loop(const uint8_t *restrict pixels, size_t count, size_t channels, const uint8_t *restrict shares,
                       uint8_t *restrict indices) {
    for (size_t i = 0; i < count; i++) {
        unsigned index = 0;
        for (size_t c = 0; c < channels; c++) index += shares[256 * c + pixels[channels * i + c]];
        indices[i] = (uint8_t)index;
    }
}

static void index_pixels(const uint8_t *pixels, size_t count, size_t channels, const uint8_t *shares,
                         uint8_t *indices) {
    if (channels == 3) index_loop(pixels, count, 3, shares, indices); /* the usual case, unrolled */
    else index_loop(pixels, count, channels, shares, indices);
}
