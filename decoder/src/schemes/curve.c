/* A step that follows the value, along a stored curve. A relative one stores its signs and its zeros apart. */
#include "chunk.h"
#include "inflate.h"
#include "signals/curve.h"

enum { MOST_PIECES = 512, LONG_STRETCH = 1 << 14 }; /* the kernel sorts its pieces into buckets for each stretch */

typedef struct {
    double values[MOST_PIECES + 1], knots[MOST_PIECES + 1], steps[MOST_PIECES];
    Pieces pieces;
    double stretch[LONG_STRETCH];
} Curve;

/* Finds the octave that repeats. */
static bool make_relative(Curve *curve, size_t count) {
    Pieces *pieces = &curve->pieces;
    size_t octave = 0;
    while (octave < count && curve->values[octave] != curve->values[count] / 2) octave++;
    pieces->is_relative = 1;
    pieces->least = curve->values[0];
    pieces->period = curve->knots[count] - curve->knots[octave];
    pieces->octave_position = curve->knots[count] - pieces->period;
    return pieces->least > 0 && pieces->period > 0.25;
}

static bool read_curve(const Levels *levels, Curve *curve) {
    uint8_t planes[8 * (2 * MOST_PIECES + 1)];
    size_t size = sizeof planes;
    if (!dith_inflate(levels->curve.data, planes, &size) || size % 16 != 8 || size < 24) return false;
    size_t count = size / 16;
    for (size_t i = 0; i <= count; i++) curve->values[i] = double_of(number_in_planes(planes, size / 8, 8, i));
    for (size_t i = 0; i < count; i++)
        curve->steps[i] = double_of(number_in_planes(planes, size / 8, 8, count + 1 + i));
    for (size_t i = 0; i <= count; i++) {
        double step = curve->steps[i ? i - 1 : 0], rise = curve->values[i] - (i ? curve->values[i - 1] : 0);
        if (!(step > 1e-300 && step < 1e100 && fabs(curve->values[i]) < 1e100)) return false;
        curve->knots[i] = (i ? curve->knots[i - 1] : 0) + rise / step;
        if (!(fabs(curve->knots[i]) < 0x1p40 && (!i || curve->knots[i] - curve->knots[i - 1] > 0x1p-20))) return false;
    }
    curve->pieces = (Pieces){curve->knots, curve->values, curve->steps, .count = (int32_t)count};
    if (levels->curve.relative && !make_relative(curve, count)) return false;
    curve->knots[count] = NAN;
    return true;
}

enum { NEGATIVE = 1, ZERO = 2 };

/* For each sample, whether it is NEGATIVE and whether it is ZERO. One that is kept counts as a zero. */
static uint8_t *signs_in(const Chunk *chunk, Bytes stream) {
    static const char UNFIT[] = "its signs do not fit it";
    Bytes which;
    if (!cut(&stream, 1, &which) || *which.at > (NEGATIVE | ZERO)) return nothing_as(chunk->work, UNFIT);
    size_t count = chunk->count, size = (size_t)divided_up(count, 8);
    size_t of_negatives = *which.at & NEGATIVE ? size : 0, of_zeros = *which.at & ZERO ? size : 0;
    const uint8_t *bits = dith_inflated(chunk->work, stream, of_negatives + of_zeros, UNFIT);
    uint8_t *signs = bits ? dith_take_zeros(chunk->work, count, 1) : NULL;
    if (!signs) return NULL;
    for (size_t i = 0; of_negatives && i < count; i++) signs[i] = NEGATIVE * bit_at(bits, i);
    for (size_t i = 0; of_zeros && i < count; i++) signs[i] |= ZERO * bit_at(bits + of_negatives, i);
    EACH_KEPT(chunk) signs[i] |= ZERO;
    return signs;
}

/* The coder had only the sizes, with a gap for each zero. */
static int32_t *signed_codes(const Chunk *chunk, Bytes data, const float *dither) {
    Bytes of_sizes;
    if (!cut_field(&data, &of_sizes)) return nothing_as(chunk->work, "its signs cannot be told from its codes");
    size_t count = chunk->count;
    const uint8_t *signs = signs_in(chunk, data);
    float *offsets = signs ? dith_take(chunk->work, count, sizeof *offsets) : NULL;
    if (!offsets) return NULL;
    uint8_t any = 0;
    for (size_t i = 0; i < count; i++) {
        offsets[i] = signs[i] & ZERO ? NAN : signs[i] & NEGATIVE ? -dither[i] : dither[i];
        any |= signs[i];
    }
    int32_t *codes = dith_codes_in(chunk, of_sizes, offsets, chunk->shape, any & ZERO);
    for (size_t i = 0; codes && i < count; i++) {
        uint32_t size = signs[i] & ZERO ? ZERO_CODE : (uint32_t)codes[i] + FIRST_CODE;
        codes[i] = (int32_t)(signs[i] & NEGATIVE ? 0 - size : size);
    }
    return codes;
}

bool dith_curve(const Chunk *chunk, Bytes data, void *samples) {
    const Levels *levels = &chunk->recipe->levels;
    Curve *curve = dith_take(chunk->work, 1, sizeof *curve);
    if (!curve || !read_curve(levels, curve)) return damaged(chunk->work, "the header's curve is not valid");
    const float *dither = dith_dither_of(chunk);
    if (!dither) return false;
    const int32_t *codes = levels->curve.relative ? signed_codes(chunk, data, dither)
                                                  : dith_codes_in(chunk, data, dither, chunk->shape, false);
    if (!codes) return false;
    double origin = levels->curve.relative ? -0.0 : 0.0; /* adding -0 keeps the sign of a zero */
    for (size_t first = 0; first < chunk->count; first += LONG_STRETCH) {
        size_t count = MIN(LONG_STRETCH, chunk->count - first);
        find_positions(chunk, codes + first, dither + first, count, curve->stretch);
        decode_curve(&curve->pieces, curve->stretch, count);
        dith_place_positions(chunk, curve->stretch, origin, 1, samples, first, count);
    }
    return true;
}
