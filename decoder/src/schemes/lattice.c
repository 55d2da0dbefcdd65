/* Levels on a lattice. A chunk stores on which grid each vector lies, and the coder had whole sides. */
#include "axes.h"
#include "chunk.h"
#include "dithering/lattice.h"
#include "inflate.h"

/* Bit j of a grid's mask says that it is shifted along sample j. */
static void find_masks(const Levels *levels, uint32_t *masks) {
    masks[0] = 0;
    for (size_t shift = 0; shift < levels->lattice.shift_count; shift++)
        for (size_t grid = 0; grid < 1u << shift; grid++)
            masks[grid + (1u << shift)] = masks[grid] ^ levels->lattice.shifts[shift];
}

/* They are rounded to 65536ths, so that the last bit of a power cannot change a sample. */
static void find_sides(const Lattice *lattice, double *sides) {
    double product = 1;
    EACH_COMPONENT product *= lattice->squares[j];
    double scale = pow(sqrt(product) / (double)lattice->grids, 1.0 / (double)lattice->components);
    EACH_COMPONENT sides[j] = rint(sqrt(lattice->squares[j]) / scale * 65536) / 65536;
}

static float *dither_of(const Chunk *chunk, const Lattice *lattice) {
    if (!chunk->recipe->has_dither) return dith_dither_of(chunk);
    size_t length = row_length(chunk->shape);
    Samples samples = {dith_numbers_of(chunk, chunk->shape.channels), chunk->labels, chunk->count / length, length};
    float *dither = samples.phases ? dith_take(chunk->work, chunk->count, sizeof *dither) : NULL;
    if (dither) dither_in_cell(lattice, &samples, chunk->tables->sizes, dither);
    return dither;
}

/* For each sample, 1 if its point is shifted by half a side. */
static uint8_t *shifts_in(const Chunk *chunk, const Lattice *lattice, Bytes stream) {
    size_t length = row_length(chunk->shape), size = (size_t)lattice->components;
    size_t bits = MAX(chunk->recipe->levels.lattice.shift_count, 1);
    uint64_t vectors = chunk->count / length * divided_up(length, size);
    const uint8_t *grids =
        dith_inflated(chunk->work, stream, (size_t)divided_up(vectors, 8 / bits), "its list of grids does not fit it");
    uint8_t *shifts = grids ? dith_take(chunk->work, chunk->count, 1) : NULL;
    if (!shifts) return NULL;
    size_t place = 0;
    for (uint8_t *row = shifts; row < shifts + chunk->count; row += length)
        for (size_t first = 0; first < length; first += size, place += bits) {
            if (place + bits > 8) grids++, place = 0;
            uint32_t mask = lattice->masks[*grids >> place & (lattice->grids - 1)];
            for (size_t j = 0; j < MIN(size, length - first); j++) row[first + j] = mask >> j & 1;
        }
    EACH_KEPT(chunk) shifts[i] = 0;
    return shifts;
}

/* After how many columns or lines each channel has the same side again. */
static size_t period_of(const Lattice *lattice, size_t channels) {
    size_t period = 1;
    bool are_equal = true;
    EACH_COMPONENT are_equal &= lattice->squares[j] == lattice->squares[0];
    while (!are_equal && period * channels % (size_t)lattice->components) period++;
    return period;
}

/* For the coder, like columns of a picture were put together, and the lines of a sound became channels. */
static int32_t *whole_sides_in(const Chunk *chunk, const Lattice *lattice, Bytes data, const float *offsets) {
    Work *work = chunk->work;
    Shape shape = chunk->shape;
    size_t channels = shape.channels, period = period_of(lattice, channels), length = row_length(shape) / channels;
    size_t rows = chunk->count / channels / length, turns = (size_t)divided_up(length, period);
    if ((uint64_t)rows * turns * period * channels > 4 * MOST_CHUNK_SAMPLES) {
        dith_fail(work, DITH_UNSUPPORTED, "its rows are too short for its lattice, which this decoder refuses");
        return NULL;
    }
    offsets = dith_resized(work, offsets, rows, length, turns * period, channels);
    if (shape.form == OF_SOUND) shape.lines = turns, shape.channels *= period;
    else shape.width = turns * period, offsets = dith_swapped(work, offsets, rows, turns, period, channels);
    int32_t *codes = dith_codes_in(chunk, data, offsets, shape, false);
    if (shape.form != OF_SOUND) codes = dith_swapped(work, codes, rows, period, turns, channels);
    return dith_resized(work, codes, rows, turns * period, length, channels);
}

static void place_points(const Chunk *chunk, const Lattice *lattice, const int32_t *whole_sides, const uint8_t *shifts,
                         const float *dither, void *samples) {
    const Levels *levels = &chunk->recipe->levels;
    size_t length = row_length(chunk->shape), size = (size_t)lattice->components;
    double sides[AT_ONCE + MOST_COMPONENTS], positions[AT_ONCE];
    find_sides(lattice, sides);
    for (size_t i = size; i < AT_ONCE + size; i++) sides[i] = sides[i - size];
    for (size_t start = 0; start < chunk->count; start += length) EACH_STRETCH(length) {
        const double *side = sides + first % size;
        for (size_t i = 0, at = start + first; i < count; i++, at++) {
            int32_t half_sides = (int32_t)((uint32_t)whole_sides[at] << 1 | shifts[at]);
            positions[i] = half_sides * (side[i] / 2) - (chunk->recipe->subtracts ? dither[at] * side[i] : 0);
        }
        dith_place_positions(chunk, positions, levels->origin, levels->step, samples, start + first, count);
    }
}

bool dith_lattice(const Chunk *chunk, Bytes data, void *samples) {
    const Levels *levels = &chunk->recipe->levels;
    uint32_t masks[1 << MOST_SHIFTS];
    Lattice lattice = {levels->lattice.size, 1 << levels->lattice.shift_count, levels->lattice.squares, masks};
    Bytes of_codes;
    if (!cut_field(&data, &of_codes)) return damaged(chunk->work, "its grids cannot be told from its codes");
    find_masks(levels, masks);
    const uint8_t *shifts = shifts_in(chunk, &lattice, data);
    const float *dither = shifts ? dither_of(chunk, &lattice) : NULL;
    float *offsets = dither ? dith_take(chunk->work, chunk->count, sizeof *offsets) : NULL;
    for (size_t i = 0, count = offsets ? chunk->count : 0; i < count; i++) offsets[i] = dither[i] - 0.5f * shifts[i];
    const int32_t *whole_sides = whole_sides_in(chunk, &lattice, of_codes, offsets);
    if (whole_sides) place_points(chunk, &lattice, whole_sides, shifts, dither, samples);
    return whole_sides;
}
