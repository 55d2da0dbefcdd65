/* Samples to codes and back, on evenly spaced levels. Work goes through a small buffer, so that there is a loop for
 * each type that is read and for each that is written, and not for each pair. */
#include <math.h>

#include "dispatch.h"

enum { BATCH = 512 };

/* These run LOOP(type) for the C type that NumPy calls `kind`. A 32-bit integer is 'i', or on Windows 'l'. */
#define FOR_WHOLE_KIND(kind, LOOP)   \
    switch (kind) {                  \
    case 'B': LOOP(uint8_t); break;  \
    case 'H': LOOP(uint16_t); break; \
    case 'b': LOOP(int8_t); break;   \
    case 'h': LOOP(int16_t); break;  \
    default: LOOP(int32_t);          \
    }

#define FOR_KIND(kind, LOOP)                \
    switch (kind) {                         \
    case 'f': LOOP(float); break;           \
    case 'd': LOOP(double); break;          \
    default: FOR_WHOLE_KIND(kind, LOOP)     \
    }

INLINE int is_floating(char kind) { return kind == 'f' || kind == 'd'; }
INLINE int is_int32(char kind) { return kind == 'i' || kind == 'l'; }

/* floor(value), for a value within the range of an int32. SSE2 has no instruction for it, and would go scalar. */
INLINE int32_t rounded_down(int cpu, double value) {
    double towards_zero = (int32_t)value;
    return (int32_t)(cpu == PORTABLE ? towards_zero - (towards_zero > value ? 1.0 : 0.0) : floor(value));
}

INLINE double clipped(double value, double low, double high) {
    value = MAX(value, low); /* which NaN becomes */
    return MIN(value, high);
}

/* The nearest level to sample + dither; a tie goes to the lower one. A true division, because the
 * error bound of an odd step depends on exact ties. */
INLINE int32_t nearest_code(int cpu, double sample, float dither, double origin, double step) {
    double position = clipped((sample - origin) / step + (dither - 0.5), INT32_MIN, INT32_MAX);
    double towards_zero = (int32_t)position;
    return (int32_t)(cpu == PORTABLE ? towards_zero + (towards_zero < position ? 1.0 : 0.0) : ceil(position));
}

/* Whole samples on a small, whole step need no doubles, and get the same codes three times as fast. */
enum { WIDEST_WHOLE_STEP = 500, WHOLE_REACH = 1 << 24 };

INLINE int is_whole(double number, double most) { return fabs(number) <= most && number == (int32_t)number; }

INLINE int has_whole_levels(double origin, double step) {
    return step > 0 && is_whole(step, WIDEST_WHOLE_STEP) && is_whole(origin, WHOLE_REACH / 4);
}

/* For a sample of up to 24 bits, and a dither of up to 64 steps. Rounding the offset up to a whole sample value changes
 * no code. A float then comes within one of the quotient, and the remainder says which way. */
INLINE int32_t nearest_whole_code(int32_t sample, float dither, int32_t origin, int32_t step, float inverse) {
    int32_t offset = (((int32_t)(dither * 65536) - 32768) * step + 65535) >> 16, sum = sample - origin + offset;
    int32_t quotient = (int32_t)((float)sum * inverse), remainder = sum - quotient * step;
    return quotient + (remainder > 0) + (remainder > step) - (remainder <= -step);
}

INLINE int are_within_reach(const int32_t *samples, size_t count) {
    uint32_t all = 0;
    for (size_t i = 0; i < count; i++) all |= (uint32_t)samples[i] + WHOLE_REACH / 2;
    return all < WHOLE_REACH;
}

INLINE int nearest_loop(int cpu, const void *samples, char kind, const float *dither, size_t size, double origin,
                        double step, int32_t *restrict codes) {
    int may_be_whole = !is_floating(kind) && has_whole_levels(origin, step);
    for (size_t start = 0; start < size; start += BATCH) {
        size_t count = MIN(BATCH, size - start);
#define EACH_SAMPLE for (size_t i = start; i < start + count; i++)
#define NEAREST(type) EACH_SAMPLE codes[i] = nearest_code(cpu, ((const type *)samples)[i], dither[i], origin, step)
#define NEAREST_WHOLE(type) \
    EACH_SAMPLE codes[i] = nearest_whole_code(((const type *)samples)[i], dither[i], origin, step, (float)(1 / step))
        if (may_be_whole && (!is_int32(kind) || are_within_reach((const int32_t *)samples + start, count)))
            FOR_WHOLE_KIND(kind, NEAREST_WHOLE)
        else FOR_KIND(kind, NEAREST)
    }
    return 0;
}

/* A sample is origin + position * step, clipped; for an integer type, rounded half up. */
typedef struct {
    double origin, step, low, high;
} Placing;

/* If there is a `dither`, the `numbers` are 32-bit codes, and a position is a code less its dither. */
typedef struct {
    const void *numbers;
    char kind;
    const float *dither;
} Positions;

#define EACH_OF_BATCH for (size_t i = 0; i < count; i++)

/* Runs STORE(value) for each position of the batch from `start` on. */
#define VALUE_AT(position) clipped(to.origin + (position) * to.step, to.low, to.high)
#define OF_NUMBERS(type) EACH_OF_BATCH STORE(VALUE_AT(((const type *)from.numbers)[start + i]))
#define FOR_VALUES                                                                                                \
    if (from.dither)                                                                                              \
        EACH_OF_BATCH STORE(VALUE_AT((double)((const int32_t *)from.numbers)[start + i] - from.dither[start + i])); \
    else FOR_KIND(from.kind, OF_NUMBERS)

/* A short cut for codes without dither. Those far out of range are cut back before they overflow. */
INLINE void place_codes(const int32_t *restrict codes, size_t count, Placing to, int32_t *restrict samples) {
    int32_t origin = to.origin, step = to.step, low = to.low, high = to.high, most = 2 * WHOLE_REACH / step + 1;
    EACH_OF_BATCH samples[i] = clamp(origin + clamp(codes[i], -most, most) * step, low, high);
}

/* And one for codes with a dither of up to 64 steps, whose share of a sample is rounded by itself. */
INLINE void place_dithered(const int32_t *restrict codes, const float *restrict dither, size_t count, Placing to,
                           int32_t *restrict samples) {
    int32_t origin = to.origin, step = to.step, low = to.low, high = to.high, most = 2 * WHOLE_REACH / step + 1;
    EACH_OF_BATCH {
        int32_t share = (32768 - (int32_t)(dither[i] * 65536) * step) >> 16;
        samples[i] = clamp(origin + clamp(codes[i], -most, most) * step + share, low, high);
    }
}

INLINE void place_wholes(int cpu, Positions from, size_t start, size_t count, Placing to, int32_t *restrict samples) {
    int is_in_reach = is_whole(to.low, WHOLE_REACH) && is_whole(to.high, WHOLE_REACH);
    if (is_int32(from.kind) && has_whole_levels(to.origin, to.step) && is_in_reach) {
        const int32_t *codes = (const int32_t *)from.numbers + start;
        if (from.dither) place_dithered(codes, from.dither + start, count, to, samples);
        else place_codes(codes, count, to, samples);
    } else if (to.low >= 0) {
#define STORE(value) samples[i] = (int32_t)((value) + 0.5)
        FOR_VALUES
#undef STORE
    } else {
#define STORE(value) samples[i] = rounded_down(cpu, (value) + 0.5)
        FOR_VALUES
#undef STORE
    }
}

INLINE void place_floats(Positions from, size_t start, size_t count, Placing to, double *restrict samples) {
#define STORE(value) samples[i] = (value)
    FOR_VALUES
}

INLINE int place_loop(int cpu, Positions from, size_t size, Placing to, void *samples, char kind) {
    double values[BATCH];
    int32_t wholes[BATCH];
    for (size_t start = 0; start < size; start += BATCH) {
        size_t count = MIN(BATCH, size - start);
#define NARROW(type) EACH_OF_BATCH ((type *)samples)[start + i] = (type)wholes[i]
        if (is_floating(kind)) {
            place_floats(from, start, count, to, kind == 'd' ? (double *)samples + start : values);
            if (kind == 'f') EACH_OF_BATCH ((float *)samples)[start + i] = (float)values[i];
        } else {
            place_wholes(cpu, from, start, count, to, wholes);
            FOR_WHOLE_KIND(kind, NARROW)
        }
    }
    return 0;
}

EACH_BUILD(nearest_codes,
           (const void *samples, char kind, const float *dither, size_t size, double origin, double step,
            int32_t *codes),
           nearest_loop(cpu, samples, kind, dither, size, origin, step, codes),
           samples, kind, dither, size, origin, step, codes)

EACH_BUILD(place_samples,
           (const void *numbers, char their_kind, const float *dither, size_t size, double origin, double step,
            double low, double high, void *samples, char kind),
           place_loop(cpu, (Positions){numbers, their_kind, dither}, size, (Placing){origin, step, low, high}, samples,
                      kind),
           numbers, their_kind, dither, size, origin, step, low, high, samples, kind)
