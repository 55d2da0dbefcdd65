/* A short linear filter that learns from whole rows, by least squares in integers.
 *
 * It keeps fading sums of the products of its inputs, and after each lesson solves for one weight after another.
 * That is never unstable, and needs only a few rows.
 */
#ifndef DITHERCODEC_ROW_FILTER_H
#define DITHERCODEC_ROW_FILTER_H

#include "fixed_point.h"

enum { MOST_INPUTS = 7, ROW_WEIGHT_BITS = 12, LESSON_LENGTH = 512, LARGEST_TERM = 2047 };
enum { MEMORY_BITS = 10, CAUTION = 1 << 18 /* so that few or faint samples move a weight little */ };

typedef struct {
    int32_t weights[MOST_INPUTS];
    int64_t sums[MOST_INPUTS][MOST_INPUTS + 1]; /* an input's products with each input, and last with the target */
} RowFilter;

/* Up to LESSON_LENGTH samples' inputs and, after them, their target. The sum of so many products fits 32 bits. */
typedef int16_t Lesson[MOST_INPUTS + 1][LESSON_LENGTH];

INLINE int32_t filtered(const RowFilter *filter, const int32_t *inputs, int count) {
    uint32_t sum = 1 << (ROW_WEIGHT_BITS - 1);
    UNROLLED for (int k = 0; k < count; k++) sum += (uint32_t)filter->weights[k] * (uint32_t)inputs[k];
    return (int32_t)sum >> ROW_WEIGHT_BITS;
}

/* In 64ths of 2^`octave`, so that a sample counts for less where errors are large. */
INLINE int16_t term(int32_t value, int32_t octave) {
    return (int16_t)clamp((value * 64 + (1 << octave >> 1)) >> octave, -LARGEST_TERM, LARGEST_TERM);
}

INLINE void learn_from(RowFilter *restrict filter, Lesson lesson, int count, ptrdiff_t length) {
    for (int j = 0; j < count; j++)
        for (int k = j; k <= count; k++) {
            int32_t sum = 0;
            for (ptrdiff_t x = 0; x < length; x++) sum += lesson[j][x] * lesson[k][x];
            filter->sums[j][k] += sum - (filter->sums[j][k] * length >> MEMORY_BITS);
            if (k < count) filter->sums[k][j] = filter->sums[j][k];
        }
    for (int j = 0; j < count; j++) {
        const int64_t *sums = filter->sums[j];
        int64_t lack = sums[count] * (1 << ROW_WEIGHT_BITS);
        for (int k = 0; k < count; k++) lack -= sums[k] * filter->weights[k];
        int64_t weight = filter->weights[j] + lack / (sums[j] + CAUTION);
        filter->weights[j] = (int32_t)clamp64(weight, -(2 << ROW_WEIGHT_BITS), 2 << ROW_WEIGHT_BITS);
    }
}

#endif
