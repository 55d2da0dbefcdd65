/* The `fast` model for pictures.
 *
 * A picture is cut into 32 upright stripes, which are coded side by side, one to a lane. Each sample is
 * predicted by a linear filter from estimates of four neighbours, in its own channel and in the one before.
 * The filter learns from every eighth step. A stripe's first column takes north-west for west, which is not
 * known yet.
 */
#include "tabled_codes.h"

enum { STRIPES = LANES, NARROWEST_STRIPE = 16, STRIPE_CODE_BITS = 17, STEPS_TO_A_LESSON = 8 };

/* Inputs are relative to the mean of west and north in their channel. */
enum { WEST, NORTH_WEST, NORTH_EAST, HERE, AROUND };
enum { BEFORE = HERE, EARLIER = BEFORE + AROUND, INPUTS = EARLIER + 1 };
static const int32_t FIRST_WEIGHTS[3][INPUTS] = {{0}, {[6] = 12000}, {[6] = 8000, [7] = 4000}};

typedef int32_t Striped[STRIPES];

/* One channel at one place in every stripe. `miss` is the size of the estimate less the prediction. */
typedef struct {
    Striped estimate, miss;
} Column;

/* What a channel holds from step to step, and shows to the channels after it. */
typedef struct {
    Striped around[AROUND], north_west, history, texture;
    Striped code, base, prediction, guess, spread; /* of the present step */
    _Alignas(CACHE_LINE) int32_t weights[INPUTS];
} Channel;

/* A channel needs only one row of columns: west of the present step it has this row, and from there the one above. */
typedef struct {
    Channel channels[MOST_PLANES];
    Column *rows;   /* one for each place, with a column of margin at each end */
    Striped *codes; /* of the present row as the chunk has them, by column and then by channel */
    float (*dither)[STRIPES];
    ptrdiff_t width; /* of a stripe */
} Stripes;

/* What the channels of a step have in common. A `rate` of 0 learns nothing. */
typedef struct {
    ptrdiff_t pitch;  /* the distance from a channel's row to that of the next */
    uint32_t present; /* the stripes that have a sample */
    int32_t low, rate;
} Step;

INLINE Column *row_of(const Stripes *stripes, ptrdiff_t place) {
    return stripes->rows + place * (stripes->width + 2) + 1;
}

INLINE int inputs_of(int place) { return place == 0 ? BEFORE : place == 1 ? EARLIER : INPUTS; }

INLINE const int32_t *input(const Channel *channel, int k) {
    return k < BEFORE ? channel->around[k] : k < EARLIER ? channel[-1].around[k - BEFORE] : channel[-2].around[HERE];
}

INLINE void learn(int cpu, Channel *restrict channel, int place, const int32_t *estimate, const int32_t *prediction,
                  const int32_t *spread, Step step) {
    Striped lesson;
    EACH_LANE {
        int32_t scale = spread[i] + (channel->texture[i] >> 3) + 40;
        lesson[i] = has_lane(step.present, i) & lesson_from(cpu, estimate[i] - prediction[i], scale);
    }
    Four shares[INPUTS] = {0};
    uint32_t gradients[INPUTS];
    UNROLLED for (int k = 0; k < inputs_of(place); k++) shares[k] = shares_of_product(lesson, input(channel, k));
    UNROLLED for (int k = 0; k < inputs_of(place); k += 4) {
        add_up(shares + k, gradients + k);
        ROLLED for (int j = k; j < k + 4; j++) {
            int32_t change = (((int32_t)gradients[j] >> 10) * step.rate + 128) >> 8;
            channel->weights[j] = clamp(channel->weights[j] + change, -(1 << 15), 1 << 15);
        }
    }
}

/* One sample of each stripe, in the channel at `place`. */
INLINE void code_step(TabledCoder *restrict coder, int decoding, int cpu, Channel *restrict channel, int place,
                      Column *restrict here, int32_t *restrict stored, const float *restrict offsets, Step step) {
    int32_t lost = coder->lost, one = 256 >> lost, top = (coder->highest + 1) * one;
    const Column *west = here - 1, *north = here, *north_east = here + 1, *before = place ? here - step.pitch : here;
    int32_t *code = channel->code, *base = channel->base, *prediction = channel->prediction;
    int32_t *guess = channel->guess, *spread = channel->spread;
    EACH_LANE {
        base[i] = (west->estimate[i] + north->estimate[i]) >> 1;
        channel->around[WEST][i] = west->estimate[i] - base[i];
        channel->around[NORTH_WEST][i] = channel->north_west[i] - base[i];
        channel->around[NORTH_EAST][i] = north_east->estimate[i] - base[i];
        channel->north_west[i] = north->estimate[i];
        uint32_t sum = 0;
        UNROLLED for (int k = 0; k < inputs_of(place); k++)
            sum += (uint32_t)channel->weights[k] * (uint32_t)input(channel, k)[i];
        prediction[i] = clamp(base[i] + ((int32_t)sum >> 14), -one, top);
        guess[i] = prediction[i] + (dither_in_256ths(offsets[i]) >> lost);
        if (!decoding) code[i] = stored[i] - step.low;

        int32_t texture = abs(channel->around[WEST][i]) + abs(channel->around[NORTH_WEST][i]) +
                          abs(channel->around[NORTH_EAST][i]) + (place ? abs(channel[-1].around[HERE][i]) : 0);
        int32_t near = west->miss[i] + north->miss[i], across = place ? before->miss[i] : north_east->miss[i];
        channel->history[i] += west->miss[i] + north_east->miss[i] - (channel->history[i] >> 3);
        channel->texture[i] = texture;
        spread[i] = (2 * near + 4 * across + channel->history[i] + 4 * texture) >> 6;
    }
    code_lanes(coder, decoding, cpu, code, guess, spread, step.present, EVEN_CONTEXTS);
    EACH_LANE {
        /* The output less the prediction is the code less the guess. */
        int32_t surprise = (code[i] << (8 - lost)) - guess[i], doubt = (11 * spread[i] >> 2) + (16 >> lost);
        int32_t miss = refine(0, surprise, one / 2, doubt);
        here->estimate[i] = prediction[i] + miss;
        here->miss[i] = abs(miss);
        channel->around[HERE][i] = here->estimate[i] - base[i];
        if (decoding) stored[i] = code[i] + step.low;
    }
    if (step.rate) learn(cpu, channel, place, here->estimate, prediction, spread, step);
}

/* Fills a margin from the stripes beside it: `side` is -1 for the western one. The outermost repeats its `edge`. */
INLINE void borrow(int32_t *restrict margin, const int32_t *restrict far, const int32_t *restrict edge, int side) {
    ptrdiff_t outermost = side < 0 ? 0 : STRIPES - 1;
    memcpy(margin + (side < 0), far + (side > 0), (STRIPES - 1) * sizeof *margin);
    margin[outermost] = edge[outermost];
}

/* The row that is done becomes the one above. */
INLINE void next_row(Stripes *stripes, ptrdiff_t channels) {
    for (ptrdiff_t place = 0; place < channels; place++) {
        Column *first = row_of(stripes, place), *last = first + stripes->width - 1;
        borrow(first[-1].estimate, last->estimate, first->estimate, -1);
        borrow(first[-1].miss, last->miss, first->miss, -1);
        borrow(last[1].estimate, first->estimate, last->estimate, 1);
        borrow(last[1].miss, first->miss, last->miss, 1);
        EACH_LANE {
            stripes->channels[place].north_west[i] = first[-1].estimate[i];
            stripes->channels[place].history[i] = 8 * (first[-1].miss[i] + first->miss[i]);
        }
    }
}

/* The first row has none above it, and takes its own past for that. */
SHARED void stand_in_for_north(Stripes *stripes, ptrdiff_t channels, ptrdiff_t x) {
    for (ptrdiff_t place = 0; place < channels; place++) {
        Column *here = row_of(stripes, place) + x;
        for (ptrdiff_t right = 1; right <= MIN(2, stripes->width - x); right++) here[right] = *here;
        memcpy(stripes->channels[place].north_west, here->estimate, sizeof(Striped));
    }
}

/* As much of two rows of `samples` as one step codes. */
INLINE void fetch_ahead(const float *dither, const int32_t *codes, ptrdiff_t first, ptrdiff_t samples) {
    if (first + STRIPES > samples) return;
    UNROLLED for (int j = 0; j < STRIPES; j += CACHE_LINE / VALUE_SIZE) {
        prefetch(dither + first + j);
        prefetch(codes + first + j);
    }
}

STEP void code_row(TabledCoder *coder, int decoding, int cpu, const Chunk *chunk, Stripes *stripes, ptrdiff_t y) {
    ptrdiff_t channels = chunk->channels, width = stripes->width, whole = chunk->width / width;
    ptrdiff_t samples = chunk->width * channels, below = MIN(y + 1, chunk->rows - 1), swap = has_green(channels);
    int32_t pace = 16 + (int32_t)(64 * 1024 / (1024 + y * width));
    /* What will be moved into lanes or out of them next. */
    const float *next_dither = chunk->dither + below * samples;
    const int32_t *next_codes = chunk->codes + (decoding ? y : below) * samples;
    for (ptrdiff_t x = 0, at = 0; x < width; x++, at += channels) {
        uint32_t present = first_lanes((int32_t)whole + (x < chunk->width - whole * width));
        Step step = {width + 2, present, chunk->low, x && (x + y) % STEPS_TO_A_LESSON == 0 ? pace : 0};
#define CODE_STEP(place, kind, channel)                                                                  \
    fetch_ahead(next_dither, next_codes, (at + (place)) * STRIPES, samples),                             \
    code_step(coder, decoding, cpu, stripes->channels + (place), kind, row_of(stripes, place) + x,       \
              stripes->codes[at + (channel)], stripes->dither[at + (channel)], step)
        CODE_STEP(0, 0, swap);
        if (channels > 1) CODE_STEP(1, 1, 1 - swap);
        for (ptrdiff_t place = 2; place < channels; place++) CODE_STEP(place, 2, place);
        if (y == 0) stand_in_for_north(stripes, channels, x);
    }
}

INLINE void code_rows(TabledCoder *coder, int decoding, int cpu, const Chunk *chunk, Stripes *stripes) {
    ptrdiff_t samples = chunk->width * chunk->channels, length = stripes->width * chunk->channels;
    Run runs[STRIPES];
    runs_in_a_row(runs, STRIPES, length, samples);
    for (ptrdiff_t y = 0; y < chunk->rows; y++) {
        into_lanes(stripes->dither, chunk->dither + y * samples, runs, STRIPES, length, 0);
        if (!decoding) into_lanes(stripes->codes, chunk->codes + y * samples, runs, STRIPES, length, chunk->low);
        code_row(coder, decoding, cpu, chunk, stripes, y);
        if (decoding) out_of_lanes(stripes->codes, chunk->codes + y * samples, runs, STRIPES, length);
        next_row(stripes, chunk->channels);
    }
}

/* Codes a chunk; of three or four channels, green first. */
INLINE int code_stripes(int decoding, int cpu, Chunk *chunk) {
    ptrdiff_t width = MAX((chunk->width + STRIPES - 1) / STRIPES, MIN(chunk->width, NARROWEST_STRIPE));
    ptrdiff_t channels = chunk->channels, length = width * channels, columns = length + 2 * channels;
    Arena arena = open_arena(tabled_size(decoding, chunk->rows * length) + sizeof(Stripes) +
                             (size_t)columns * (sizeof(Column) + 2 * sizeof(Striped)));
    if (!arena.memory) return NO_MEMORY;
    Stripes *stripes = zeros(&arena, sizeof *stripes);
    stripes->width = width;
    stripes->rows = zeros(&arena, (size_t)columns * sizeof(Column));
    stripes->dither = zeros(&arena, (size_t)length * sizeof(Striped));
    stripes->codes = zeros(&arena, (size_t)length * sizeof(Striped));
    for (int place = 0; place < channels; place++)
        memcpy(stripes->channels[place].weights, FIRST_WEIGHTS[MIN(place, 2)], sizeof *FIRST_WEIGHTS);

    TabledCoder *coder = start_tabled(&arena, decoding, chunk, lost_for(chunk->highest));
    code_rows(coder, decoding, cpu, chunk, stripes);
    int outcome = finish_tabled(coder, decoding, chunk);
    free(arena.memory);
    return outcome;
}

BOTH_WAYS(stripes, (Chunk *chunk), code_stripes, chunk)
