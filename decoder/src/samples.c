/* From positions among the levels to samples of each type. The package's own kernel does the common ones. */
#include "chunk.h"
#include "rounding.h"

/* Rounded to the nearest, and a tie to the even one. Not every compiler has a type for it. */
static uint16_t half_of(double value) {
    uint64_t pattern;
    memcpy(&pattern, &value, sizeof pattern);
    uint64_t sign = pattern >> 63 << 15, digits = (pattern & ((1ull << 52) - 1)) | 1ull << 52;
    int exponent = (int)(pattern >> 52 & 2047) - 1023, stored = MAX(exponent, -14), lost = 42 + stored - exponent;
    if (exponent > 15) return (uint16_t)(sign | 0x7C00);
    if (lost > 53) return (uint16_t)sign;
    uint64_t rounded = (digits + (1ull << (lost - 1)) - 1 + (digits >> lost & 1)) >> lost;
    return (uint16_t)(sign | (((uint64_t)(stored + 14) << 10) + rounded)); /* its leading 1 adds to the exponent */
}

uint64_t dith_pattern_of(const Recipe *recipe, double value) {
    if (!recipe->layout.floating) return (uint64_t)(int64_t)floor(value + 0.5);
    if (recipe->part.depth == 16) return half_of(value);
    union {
        float number;
        uint32_t pattern;
    } single = {(float)value};
    union {
        double number;
        uint64_t pattern;
    } full = {value};
    return recipe->part.depth == 32 ? single.pattern : full.pattern;
}

/* The kernel's letter for the type, or 0 if it has none. */
static char kind_of(const Recipe *recipe) {
    const Layout *layout = &recipe->layout;
    switch (recipe->part.sample_size) {
    case 1: return layout->is_signed ? 'b' : 'B';
    case 2: return layout->floating ? 0 : layout->is_signed ? 'h' : 'H';
    case 4: return layout->floating ? 'f' : layout->is_signed ? 'i' : 0;
    default: return layout->floating ? 'd' : 0;
    }
}

/* Whole samples are rounded in units, of which a picture of under 8 bits has several to a sample value. */
static void place(const Chunk *chunk, Positions from, double origin, double step, char *samples, size_t total) {
    const Recipe *recipe = chunk->recipe;
    double unit = recipe->layout.unit;
    Placing to = {origin / unit, step / unit, chunk->low / unit, chunk->high / unit};
    char kind = kind_of(recipe);
    if (kind) {
        place_samples(from.numbers, from.kind, from.dither, total, to.origin, to.step, to.low, to.high, samples, kind);
        for (size_t i = 0; unit > 1 && i < total; i++) ((uint8_t *)samples)[i] *= (uint8_t)unit;
        return;
    }
    double values[AT_ONCE];
    size_t number_size = from.kind == 'd' ? sizeof(double) : sizeof(int32_t);
    EACH_STRETCH(total) {
        const char *numbers = (const char *)from.numbers + first * number_size;
        const float *dither = from.dither ? from.dither + first : NULL;
        place_samples(numbers, from.kind, dither, count, to.origin, to.step, to.low, to.high, values, 'd');
        for (size_t i = 0; i < count; i++)
            store_pattern(dith_pattern_of(recipe, values[i]), recipe->part.sample_size, samples, first + i);
    }
}

void dith_place_codes(const Chunk *chunk, const int32_t *codes, const float *dither, double origin, double step,
                      void *samples, size_t first, size_t count) {
    char *start = (char *)samples + first * chunk->recipe->part.sample_size;
    place(chunk, (Positions){codes, 'i', dither}, origin, step, start, count);
}

void dith_place_positions(const Chunk *chunk, const double *positions, double origin, double step, void *samples,
                          size_t first, size_t count) {
    char *start = (char *)samples + first * chunk->recipe->part.sample_size;
    place(chunk, (Positions){positions, 'd', NULL}, origin, step, start, count);
}
