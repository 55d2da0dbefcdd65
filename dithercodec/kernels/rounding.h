/* Samples to codes and back, on evenly spaced levels. Work goes through a small buffer of doubles,
 * so that one loop serves every sample type. */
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

INLINE void widen(const void *source, char kind, size_t start, size_t count, double *restrict values) {
#define WIDEN(type) for (size_t i = 0; i < count; i++) values[i] = ((const type *)source)[start + i]
    FOR_KIND(kind, WIDEN)
}

/* The nearest level to sample + dither; a tie goes to the lower one. A true division, because the
 * error bound of an odd step depends on exact ties. */
INLINE int nearest_loop(const void *samples, char kind, const float *dither, size_t size, double origin,
                        double step, int32_t *restrict codes) {
    double values[BATCH];
    for (size_t start = 0; start < size; start += BATCH) {
        size_t count = MIN(BATCH, size - start);
        widen(samples, kind, start, count, values);
        for (size_t i = 0; i < count; i++) {
            double code = ceil((values[i] - origin) / step + (dither[start + i] - 0.5));
            code = MAX(code, -2147483648.0);
            codes[start + i] = (int32_t)MIN(code, 2147483647.0);
        }
    }
    return 0;
}

/* origin + position * step, clipped; for an integer type, rounded half up. */
INLINE int place_loop(const void *positions, char position_kind, size_t size, double origin, double step,
                      double low, double high, void *samples, char kind) {
    double values[BATCH];
    int whole = kind != 'f' && kind != 'd';
    for (size_t start = 0; start < size; start += BATCH) {
        size_t count = MIN(BATCH, size - start);
        widen(positions, position_kind, start, count, values);
        for (size_t i = 0; i < count; i++) {
            double value = origin + values[i] * step;
            value = MAX(value, low);
            value = MIN(value, high);
            values[i] = whole ? floor(value + 0.5) : value;
        }
#define NARROW(type) for (size_t i = 0; i < count; i++) ((type *)samples)[start + i] = (type)values[i]
        FOR_KIND(kind, NARROW)
    }
    return 0;
}

DISPATCHED(nearest_codes,
           (const void *samples, char kind, const float *dither, size_t size, double origin, double step,
            int32_t *codes),
           nearest_loop, samples, kind, dither, size, origin, step, codes)

DISPATCHED(place_samples,
           (const void *positions, char position_kind, size_t size, double origin, double step, double low,
            double high, void *samples, char kind),
           place_loop, positions, position_kind, size, origin, step, low, high, samples, kind)
