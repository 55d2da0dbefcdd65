/* Levels from a list of values, with straight lines between them. */
#include "chunk.h"

static inline double value_at(Numbers codebook, double position) {
    double last = (double)(codebook.count - 1);
    position = position < 0 ? 0 : position > last ? last : position;
    size_t below = (size_t)smaller((uint32_t)position, codebook.count - 2);
    return codebook.at[below] + (codebook.at[below + 1] - codebook.at[below]) * (position - (double)below);
}

bool dith_codebook(const Chunk *chunk, Bytes data, void *samples) {
    const float *dither = dith_dither_of(chunk);
    const int32_t *codes = dith_codes_in(chunk, data, dither, chunk->shape, false);
    if (!codes) return false;
    double values[AT_ONCE];
    EACH_STRETCH(chunk->count) {
        find_positions(chunk, codes + first, dither + first, count, values);
        for (size_t i = 0; i < count; i++) values[i] = value_at(chunk->recipe->levels.codebook, values[i]);
        dith_place_positions(chunk, values, 0, 1, samples, first, count);
    }
    return true;
}
