/* The orthonormal DCT-II of sixteen blocks side by side. The mean comes first, and the rest in no useful order. */
#include "dispatch.h"

enum { TILES = 16, LARGEST_SQUARE = 16 };

#define EACH_TILE INDEPENDENT ROLLED for (int i = 0; i < TILES; i++)
typedef float Tiled[TILES];

/* A long row is transformed in place, by the steps that dct.py lists. */
typedef struct {
    int32_t first, second;
    float cosine, sine;
} Reflection;

INLINE void transform_row(Tiled *row, const Reflection *steps, ptrdiff_t count, int inverse) {
    for (ptrdiff_t k = 0; k < count; k++) {
        Reflection step = steps[inverse ? count - 1 - k : k];
        float *restrict first = row[step.first], *restrict second = row[step.second];
        EACH_TILE {
            float a = first[i], b = second[i];
            first[i] = step.cosine * a + step.sine * b;
            second[i] = step.sine * a - step.cosine * b;
        }
    }
}

/* A line of a square fits the registers. It is folded in half again and again, and the differences of each fold
 * hold the odd frequencies of what is left. `basis` has a row for each frequency. */
INLINE void fold(float *sums, float *spectrum, const float *basis, int side, int half, int inverse) {
    float differences[LARGEST_SQUARE / 2];
    if (half >= side) return;
    UNROLLED for (int j = 0; j < half; j++) {
        if (!inverse) differences[j] = sums[j] - sums[2 * half - 1 - j], sums[j] += sums[2 * half - 1 - j];
        else differences[j] = spectrum[half + j];
    }
    UNROLLED for (int k = 0; k < half; k++) {
        float sum = -0.f;
        UNROLLED for (int j = 0; j < half; j++) {
            int frequency = (2 * (inverse ? j : k) + 1) * side / (2 * half);
            sum += basis[frequency * side + (inverse ? k : j)] * differences[j];
        }
        if (!inverse) spectrum[half + k] = sum;
        else sums[2 * half - 1 - k] = sums[k] - sum, sums[k] += sum;
    }
}

INLINE void transform_line(Tiled *line, ptrdiff_t along, const float *basis, int side, int inverse) {
    EACH_TILE {
        float samples[LARGEST_SQUARE], spectrum[LARGEST_SQUARE];
        UNROLLED for (int j = 0; j < side; j++) (inverse ? spectrum : samples)[j] = line[j * along][i];
        if (inverse) samples[0] = basis[0] * spectrum[0];
        fold(samples, spectrum, basis, side, inverse ? 1 : 8, inverse);
        fold(samples, spectrum, basis, side, inverse ? 2 : 4, inverse);
        fold(samples, spectrum, basis, side, inverse ? 4 : 2, inverse);
        fold(samples, spectrum, basis, side, inverse ? 8 : 1, inverse);
        if (!inverse) spectrum[0] = basis[0] * samples[0];
        UNROLLED for (int j = 0; j < side; j++) line[j * along][i] = (inverse ? samples : spectrum)[j];
    }
}

INLINE void transform_square(Tiled *restrict square, const float *restrict basis, int side, int inverse) {
    ROLLED for (int row = 0; row < side; row++) transform_line(square + row * side, 1, basis, side, inverse);
    ROLLED for (int column = 0; column < side; column++) transform_line(square + column, side, basis, side, inverse);
}
