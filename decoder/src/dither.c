/* A pattern gives each sample a uniform 16-bit number, and the table turns that into its dither. */
#include "chunk.h"
#include "inflate.h"
#include "stream.h"

enum { NUMBERS = 1 << 16, BLUE_SIDE = 128, BAYER_SIDE = 16, NUMBERS_APART = 40503, BAND_SAMPLES = 1 << 14 };

/* The end of blue_noise.npy, which the build writes out as a list of bytes. */
static const uint8_t BLUE_RANKS[2 * BLUE_SIDE * BLUE_SIDE] = {
#include "blue_noise.inc"
};

/* The table */

static int64_t divided_down(int64_t total, int64_t divisor) { return total / divisor - (total % divisor < 0); }

typedef struct {
    int64_t left, right, base, rise, slope;
} Line;

/* That from knot `i` to the next. */
static Line line_from(Numbers knots, size_t i) {
    const double *at = knots.at + 2 * i;
    Line line = {(int64_t)at[0], (int64_t)at[2], (int64_t)at[1], (int64_t)at[3] - (int64_t)at[1], 0};
    line.slope = divided_down(line.rise * NUMBERS + (line.right - line.left) / 2, line.right - line.left);
    return line;
}

/* Whether the table is flat but for one rise of less than a step, as those of l1, l2 and rectangular are. */
static bool find_ramp(Numbers knots, Tables *tables) {
    size_t rises = 0;
    Line ramp = {0};
    for (size_t i = 0; i + 1 < knots.count / 2; i++)
        if (line_from(knots, i).rise) ramp = line_from(knots, i), rises++;
    tables->ramp = (Ramp){(int32_t)ramp.left, (int32_t)ramp.right, (int32_t)ramp.base, (uint32_t)ramp.slope};
    return rises == 1 && ramp.rise > 0 && ramp.rise < NUMBERS;
}

static float *offsets_of(Work *work, Numbers knots) {
    float *offsets = dith_take(work, NUMBERS, sizeof *offsets);
    if (!offsets) return NULL;
    for (size_t i = 0; i + 1 < knots.count / 2; i++) {
        Line line = line_from(knots, i);
        for (int64_t u = line.left; u < line.right; u++)
            offsets[u] = (float)(line.base + (((u - line.left) * line.slope + NUMBERS / 2) >> 16)) / NUMBERS;
    }
    offsets[NUMBERS - 1] = (float)knots.at[knots.count - 1] / NUMBERS;
    return offsets;
}

/* The upper half of the table, in 65536ths, after a 0 for the centre of the cell. */
static int32_t *sizes_of(Work *work, const float *offsets) {
    int32_t *sizes = dith_take_zeros(work, NUMBERS / 2 + 1, sizeof *sizes);
    for (size_t i = 0; sizes && i < NUMBERS / 2; i++) sizes[i + 1] = (int32_t)(offsets[NUMBERS / 2 + i] * NUMBERS);
    return sizes;
}

/* The patterns */

static uint16_t bayer_rank(size_t row, size_t column) {
    size_t rank = 0;
    for (size_t bit = 0; bit < 4; bit++) rank = 4 * rank + 2 * ((row ^ column) >> bit & 1) + (row >> bit & 1);
    return (uint16_t)rank;
}

static bool prepare_tile(Work *work, const Recipe *recipe, Tables *tables) {
    Pattern pattern = recipe->pattern;
    size_t side = pattern == BLUE ? BLUE_SIDE : BAYER_SIDE;
    tables->tile.rows = pattern == TILE ? (size_t)recipe->tile.rows : side;
    tables->tile.columns = pattern == TILE ? (size_t)recipe->tile.columns : side;
    tables->tile.planes = pattern == TILE ? (size_t)recipe->tile.planes : 1;
    size_t count = tables->tile.rows * tables->tile.columns * tables->tile.planes;
    const uint8_t *stored = BLUE_RANKS;
    if (pattern == TILE) stored = dith_inflated(work, recipe->tile.data, 2 * count, "the header's tile is not valid");
    uint16_t *numbers = stored ? dith_take(work, count, sizeof *numbers) : NULL;
    for (size_t i = 0; numbers && i < count; i++) {
        uint16_t entry = pattern == BAYER ? bayer_rank(i / side, i % side) : (uint16_t)number_at(stored + 2 * i, 2);
        numbers[i] = (uint16_t)(pattern == TILE ? entry : (2 * entry + 1u) * (NUMBERS / 2 / count));
    }
    return (tables->tile.numbers = numbers);
}

bool dith_prepare_tables(Work *work, const Recipe *recipe, Tables *tables) {
    if (tables->recipe == recipe || !recipe->has_dither) return true;
    dith_start_over(work);
    *tables = (Tables){0};
    bool is_lattice = recipe->scheme == LATTICE, repeats = recipe->pattern != WHITE && recipe->pattern != HIGH_PASS;
    if ((is_lattice || !find_ramp(recipe->knots, tables)) && !(tables->offsets = offsets_of(work, recipe->knots)))
        return false;
    if (is_lattice && !(tables->sizes = sizes_of(work, tables->offsets))) return false;
    if (repeats && !prepare_tile(work, recipe, tables)) return false;
    tables->recipe = recipe;
    return true;
}

/* Some lines of one frame. */
typedef struct {
    uint64_t seed, top;
    size_t lines, width, channels;
} Band;

/* Each row of a picture has its own stretch of the stream. */
static void fill_white(Band band, bool is_sound, uint16_t *numbers) {
    if (is_sound) fill_uniform(band.seed, band.top * band.channels, band.lines * band.channels, 1, numbers);
    else fill_uniform(band.seed, band.top << 32, band.width * band.channels, band.lines, numbers);
}

/* `numbers` has room for one more line. */
static void fill_high_pass(Band band, uint16_t *numbers) {
    size_t count = band.lines++ * band.channels;
    fill_white(band, true, numbers);
    for (size_t i = 0; i < count; i++) {
        int32_t difference = numbers[i + band.channels] - numbers[i];
        uint32_t tail = (uint32_t)(65535 - abs(difference)), below = tail * (tail + 1) >> 17;
        numbers[i] = (uint16_t)(difference < 0 ? below : 65535 - below);
    }
}

static void fill_tiled(const Chunk *chunk, Band band, uint16_t *numbers) {
    Pattern pattern = chunk->recipe->pattern;
    size_t rows = chunk->tables->tile.rows, columns = chunk->tables->tile.columns, planes = chunk->tables->tile.planes;
    size_t length = band.width * band.channels, period = MIN(band.width, columns);
    uint64_t key = random_word(band.seed, 0);
    for (size_t channel = 0; channel < band.channels; channel++) {
        uint64_t stream = pattern == BLUE ? (uint64_t)channel << 32 : 0;
        uint64_t down = pattern == TILE ? band.seed / columns % rows : random_number(key, stream);
        size_t right = (size_t)((pattern == TILE ? band.seed : random_number(key, stream + 1)) % columns);
        size_t row = (size_t)((band.top + down) % rows);
        for (size_t y = 0; y < band.lines; y++, row = row + 1 < rows ? row + 1 : 0) {
            const uint16_t *from = chunk->tables->tile.numbers + row * columns * planes + channel % planes;
            for (size_t x = 0, at = right; x < period; x++, at = at + 1 < columns ? at + 1 : 0)
                numbers[y * length + x * band.channels + channel] = from[at * planes];
        }
    }
    for (uint16_t *line = numbers; period < band.width && line < numbers + band.lines * length; line += length)
        for (size_t done = period * band.channels; done < length; done *= 2)
            memcpy(line + done, line, MIN(done, length - done) * sizeof *line);
}

/* The numbers of so many `lines` of a chunk's `frame`, from its line `top` on. */
static void fill_numbers(const Chunk *chunk, size_t frame, size_t top, size_t lines, size_t channels,
                         uint16_t *numbers) {
    const Recipe *recipe = chunk->recipe;
    uint64_t number = recipe->still ? 0 : chunk->place.first_frame + frame;
    Band band = {recipe->seed + number * GOLDEN, chunk->place.first_line + top, lines, chunk->shape.width, channels};
    if (recipe->pattern == WHITE) fill_white(band, recipe->layout.is_sound, numbers);
    else if (recipe->pattern == HIGH_PASS) fill_high_pass(band, numbers);
    else fill_tiled(chunk, band, numbers);
    uint16_t turn = (uint16_t)(number * NUMBERS_APART);
    for (size_t i = 0, count = turn ? lines * band.width * channels : 0; i < count; i++) numbers[i] += turn;
}

uint16_t *dith_numbers_of(const Chunk *chunk, size_t channels) {
    Shape shape = chunk->shape;
    size_t line = shape.width * channels, frame = shape.lines * line;
    uint16_t *numbers = dith_take(chunk->work, shape.frames * frame + line, sizeof *numbers);
    for (size_t i = 0; numbers && i < shape.frames; i++)
        fill_numbers(chunk, i, 0, shape.lines, channels, numbers + i * frame);
    return numbers;
}

static void to_offsets(const Tables *tables, const uint16_t *numbers, size_t count, float *dither) {
    const float *offsets = tables->offsets;
    Ramp ramp = tables->ramp;
    if (!offsets) follow_ramp(numbers, count, ramp.left, ramp.right, ramp.base, ramp.slope, dither);
    else for (size_t i = 0; i < count; i++) dither[i] = offsets[numbers[i]];
}

/* It goes band by band, so that the numbers never leave the cache. */
float *dith_dither_of(const Chunk *chunk) {
    if (!chunk->recipe->has_dither) return dith_take_zeros(chunk->work, chunk->count, sizeof(float));
    Shape shape = chunk->shape;
    size_t line = shape.width * shape.channels, most = MAX(BAND_SAMPLES / line, 1);
    float *dither = dith_take(chunk->work, chunk->count, sizeof *dither);
    uint16_t *numbers = dith_take(chunk->work, (most + 1) * line, sizeof *numbers);
    if (!dither || !numbers) return NULL;
    for (size_t frame = 0; frame < shape.frames; frame++)
        for (size_t top = 0; top < shape.lines; top += most) {
            size_t lines = MIN(most, shape.lines - top);
            fill_numbers(chunk, frame, top, lines, shape.channels, numbers);
            to_offsets(chunk->tables, numbers, lines * line, dither + (frame * shape.lines + top) * line);
        }
    EACH_KEPT(chunk) dither[i] = 0;
    return dither;
}
