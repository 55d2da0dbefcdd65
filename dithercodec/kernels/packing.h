/* Samples to and from the bytes of WAV and PNG files. */
#include "dispatch.h"

INLINE int widen_loop(const uint8_t *restrict bytes, size_t count, int32_t *restrict samples) {
    for (size_t i = 0; i < count; i++)
        samples[i] = bytes[3 * i] + 256 * bytes[3 * i + 1] + 65536 * (int8_t)bytes[3 * i + 2];
    return 0;
}

INLINE int narrow_loop(const int32_t *restrict samples, size_t count, uint8_t *restrict bytes) {
    for (size_t i = 0; i < count; i++)
        for (int k = 0; k < 3; k++) bytes[3 * i + k] = (uint8_t)(samples[i] >> 8 * k);
    return 0;
}

DISPATCHED(from_24_bits, (const uint8_t *bytes, size_t count, int32_t *samples), widen_loop, bytes, count, samples)
DISPATCHED(to_24_bits, (const int32_t *samples, size_t count, uint8_t *bytes), narrow_loop, samples, count, bytes)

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
