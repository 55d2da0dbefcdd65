/* The random stream of the format, and the two ways from its numbers to a dither. */
#include "dispatch.h"

/* SplitMix64, addressed by position. */
#define GOLDEN 0x9E3779B97F4A7C15u

INLINE uint64_t mixed(uint64_t z) {
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

INLINE uint64_t random_word(uint64_t key, uint64_t index) { return mixed(key + (index + 1) * GOLDEN); }

INLINE uint16_t random_number(uint64_t key, uint64_t position) {
    return (uint16_t)(random_word(key, position >> 2) >> 16 * (position & 3));
}

INLINE void fill_row(uint64_t key, uint64_t first, uint16_t *numbers, size_t count) {
    size_t i = 0;
    for (; i < count && (first + i) & 3; i++) numbers[i] = random_number(key, first + i);
#if !defined(__BYTE_ORDER__) || __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    size_t words = (count - i) / 4;
    uint64_t z = key + ((first + i) >> 2) * GOLDEN;
    for (size_t k = 0; k < words; k++) {
        uint64_t word = mixed(z += GOLDEN);
        memcpy(numbers + i + 4 * k, &word, sizeof word);
    }
    i += 4 * words;
#endif
    for (; i < count; i++) numbers[i] = random_number(key, first + i);
}

INLINE int uniform_loop(uint64_t seed, uint64_t first, size_t count, uint64_t rows, uint16_t *numbers) {
    for (uint64_t row = 0; row < rows; row++)
        fill_row(random_word(seed, 0), first + (row << 32), numbers + row * count, count);
    return 0;
}

DISPATCHED(fill_uniform, (uint64_t seed, uint64_t first, size_t count, uint64_t rows, uint16_t *numbers), uniform_loop,
           seed, first, count, rows, numbers)

/* A table that is flat but for one rise of less than a step needs no look-up. */
INLINE int ramp_loop(const uint16_t *numbers, size_t count, int32_t left, int32_t right, int32_t base,
                     uint32_t slope, float *restrict dither) {
    for (size_t i = 0; i < count; i++) {
        uint32_t along = (uint32_t)(clamp(numbers[i], left, right) - left);
        dither[i] = (float)(base + (int32_t)((along * slope + 32768) >> 16)) * (1.0f / 65536);
    }
    return 0;
}

DISPATCHED(follow_ramp,
           (const uint16_t *numbers, size_t count, int32_t left, int32_t right, int32_t base, uint32_t slope,
            float *dither),
           ramp_loop, numbers, count, left, right, base, slope, dither)
