/* Values to positions and back, along a rising curve of straight pieces. Only IEEE operations, in a fixed order. */
#include <math.h>

#include "dispatch.h"
#include "relative_codes.h"

enum { CURVE_BATCH = 256, BUCKETS = 2048 };

/* Piece i begins at knots[i], where it gives results[i]. The first and the last go on without end. */
typedef struct {
    const double *knots, *results, *slopes;
    int32_t count, is_relative;     /* knots[count] is NaN, which ends every search */
    double least;                   /* relative: the size that no value but zero is below */
    double octave, octave_position; /* relative: where the octave begins that repeats... */
    double period;                  /* ...and how many positions it has */
    double per_span;
    uint16_t first[BUCKETS + 1]; /* for each bucket, the first piece that reaches into it */
} Pieces;

INLINE int64_t bits_of(double number) {
    int64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

INLINE double from_bits(int64_t bits) {
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

/* Buckets are narrowest at the start, where a curve's pieces are. The result never falls as the number rises. */
INLINE int32_t bucket_of(double number, double start, double per_span) {
    double share = MAX((number - start) * per_span, 0);
    return (int32_t)sqrtf((float)MIN(share, 1) * (BUCKETS * BUCKETS));
}

INLINE void fill_buckets(Pieces *pieces) {
    const double *knots = pieces->knots;
    int32_t bucket = 0, last = pieces->count - 1;
    pieces->per_span = 1 / (knots[last] - knots[0]);
    for (int32_t piece = 0; piece <= last; piece++) {
        int32_t next = piece < last ? bucket_of(knots[piece + 1], knots[0], pieces->per_span) : BUCKETS;
        while (bucket <= next) pieces->first[bucket++] = (uint16_t)piece;
    }
}

INLINE void follow(const Pieces *pieces, double *restrict numbers, size_t size) {
    const double *restrict knots = pieces->knots, *restrict results = pieces->results, *restrict slopes = pieces->slopes;
    int32_t buckets[CURVE_BATCH];
    for (size_t i = 0; i < size; i++) buckets[i] = bucket_of(numbers[i], knots[0], pieces->per_span);
    for (size_t i = 0; i < size; i++) {
        size_t piece = pieces->first[buckets[i]];
        piece += numbers[i] >= knots[piece + 1]; /* without a branch, which could not be predicted */
        while (numbers[i] >= knots[piece + 1]) piece++;
        numbers[i] = results[piece] + (numbers[i] - knots[piece]) * slopes[piece];
    }
}

INLINE void sizes_to_positions(const Pieces *pieces, double *restrict numbers, size_t size) {
    double sizes[CURVE_BATCH], least = pieces->least, period = pieces->period;
    int32_t octaves[CURVE_BATCH];
    int64_t octave = bits_of(pieces->octave);
    for (size_t i = 0; i < size; i++) {
        int64_t bits = bits_of(MAX(fabs(numbers[i]), least));
        octaves[i] = (int32_t)((uint64_t)MAX(bits - octave, 0) >> 52);
        sizes[i] = from_bits(bits - ((int64_t)octaves[i] << 52));
    }
    follow(pieces, sizes, size);
    for (size_t i = 0; i < size; i++)
        numbers[i] = copysign(numbers[i] == 0 ? ZERO_CODE : sizes[i] + octaves[i] * period + FIRST_CODE, numbers[i]);
}

INLINE void positions_to_sizes(const Pieces *pieces, double *restrict numbers, size_t size) {
    double sizes[CURVE_BATCH], least = pieces->least, start = pieces->octave_position, period = pieces->period;
    int32_t octaves[CURVE_BATCH];
    for (size_t i = 0; i < size; i++) {
        double position = fabs(numbers[i]) - FIRST_CODE, beyond = MAX((position - start) / period, 0);
        octaves[i] = (int32_t)MIN(beyond, 2046);
        sizes[i] = position - octaves[i] * period;
    }
    follow(pieces, sizes, size);
    for (size_t i = 0; i < size; i++) {
        /* In two halves, since 2^octaves may be too large for a double where the product is not. */
        int64_t half = octaves[i] / 2, rest = octaves[i] - half;
        double scaled = MAX(sizes[i], least) * from_bits((1023 + half) << 52) * from_bits((1023 + rest) << 52);
        numbers[i] = copysign(fabs(numbers[i]) < 2 * ZERO_CODE ? 0 : scaled, numbers[i]);
    }
}

/* In place: from positions to values if `decoding`, and else from values to positions. */
INLINE int along_curve(int decoding, int cpu, Pieces *pieces, double *numbers, size_t size) {
    fill_buckets(pieces);
    for (size_t start = 0; start < size; start += CURVE_BATCH) {
        size_t count = MIN(CURVE_BATCH, size - start);
        if (!pieces->is_relative) follow(pieces, numbers + start, count);
        else if (decoding) positions_to_sizes(pieces, numbers + start, count);
        else sizes_to_positions(pieces, numbers + start, count);
    }
    return 0;
}

BOTH_WAYS(curve, (Pieces *pieces, double *numbers, size_t size), along_curve, pieces, numbers, size)
