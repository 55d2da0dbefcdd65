/* Samples to codes and back, on evenly spaced levels. Work goes through a small buffer, so that there is a loop for
 * each type that is read and for each that is written, and not for each pair. */
#include <math.h>

#include "dispatch.h"

enum { BATCH = 512 };

/* Runs LOOP(type) for the C type that NumPy calls `kind`. */
#define FOR_KIND(kind, LOOP)             \
    switch (kind) {                      \
    case 'B': LOOP(uint8_t); break;      \
    case 'H': LOOP(uint16_t); break;     \
    case 'b': LOOP(int8_t); break;       \
    case 'h': LOOP(int16_t); break;      \
    case 'f': LOOP(float); break;        \
    case 'd': LOOP(double); break;       \
    default: LOOP(int32_t);              \
    }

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

INLINE int nearest_loop(int cpu, const void *samples, char kind, const float *dither, size_t size, double origin,
                        double step, int32_t *restrict codes) {
#define NEAREST(type) \
    for (size_t i = 0; i < size; i++) codes[i] = nearest_code(cpu, ((const type *)samples)[i], dither[i], origin, step)
    FOR_KIND(kind, NEAREST)
    return 0;
}

/* origin + position * step, clipped; for an integer type, rounded half up. */
INLINE int place_loop(int cpu, const void *positions, char position_kind, size_t size, double origin, double step,
                      double low, double high, void *samples, char kind) {
    double values[BATCH];
    int32_t wholes[BATCH];
    for (size_t start = 0; start < size; start += BATCH) {
        size_t count = MIN(BATCH, size - start);
#define EACH_OF_BATCH for (size_t i = 0; i < count; i++)
#define VALUE(type) clipped(origin + ((const type *)positions)[start + i] * step, low, high)
#define TO_VALUES(type) EACH_OF_BATCH values[i] = VALUE(type)
#define TO_NATURALS(type) EACH_OF_BATCH wholes[i] = (int32_t)(VALUE(type) + 0.5)
#define TO_WHOLES(type) EACH_OF_BATCH wholes[i] = rounded_down(cpu, VALUE(type) + 0.5)
#define NARROW(type) EACH_OF_BATCH ((type *)samples)[start + i] = (type)wholes[i]
        if (kind == 'f' || kind == 'd') {
            FOR_KIND(position_kind, TO_VALUES)
            if (kind == 'f') EACH_OF_BATCH ((float *)samples)[start + i] = (float)values[i];
            else memcpy((double *)samples + start, values, count * sizeof *values);
        } else {
            if (low >= 0) FOR_KIND(position_kind, TO_NATURALS)
            else FOR_KIND(position_kind, TO_WHOLES)
            FOR_KIND(kind, NARROW)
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
           (const void *positions, char position_kind, size_t size, double origin, double step, double low,
            double high, void *samples, char kind),
           place_loop(cpu, positions, position_kind, size, origin, step, low, high, samples, kind),
           positions, position_kind, size, origin, step, low, high, samples, kind)
