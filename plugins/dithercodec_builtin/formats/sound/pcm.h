/* 24-bit samples to and from their three bytes, lowest first. */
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
