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
    Striped around[AROUND], history, texture, miss;
    int32_t weights[INPUTS];
} Channel;

typedef struct {
    Channel channels[MOST_PLANES];
    Column *here, *above;    /* rows, by column and then by place, with a column of margin at each end */
    Striped *dither, *codes; /* of the present row, by column and then by channel */
    ptrdiff_t width;         /* of a stripe */
} Stripes;

INLINE int inputs_of(int place) { return place == 0 ? BEFORE : place == 1 ? EARLIER : INPUTS; }

INLINE const int32_t *input(const Channel *channel, int k) {
    return k < BEFORE ? channel->around[k] : k < EARLIER ? channel[-1].around[k - BEFORE] : channel[-2].around[HERE];
}

/* Normalised least mean squares: a lane's lesson is about its error / scale^2, by a shift. */
INLINE void learn(int cpu, Channel *restrict channel, int place, const int32_t *error, const int32_t *spread, int32_t count,
                  int32_t rate) {
    Striped lesson;
    EACH_LANE {
        int32_t scale = spread[i] + (channel->texture[i] >> 3) + 40;
        int32_t twice = signed_down(cpu, clamp(error[i], -scale, scale) * 2048, log_bucket(scale, 1) - 7);
        lesson[i] = -((int32_t)i < count) & ((twice + 1) >> 1);
    }
    UNROLLED for (int k = 0; k < inputs_of(place); k++) {
        uint32_t gradient = 0;
        EACH_LANE gradient += (uint32_t)lesson[i] * (uint32_t)input(channel, k)[i];
        int32_t change = (((int32_t)gradient >> 10) * rate + 128) >> 8;
        channel->weights[k] = clamp(channel->weights[k] + change, -(1 << 15), 1 << 15);
    }
}

/* One sample of each stripe, in the channel at `place`. A `rate` of 0 learns nothing. */
INLINE void code_step(TabledCoder *restrict coder, int decoding, int cpu, Channel *restrict channel, int place,
                      Column *restrict here, const Column *restrict above, ptrdiff_t beside, int32_t *restrict stored,
                      const float *restrict offsets, int32_t low, int32_t count, int32_t rate) {
    int32_t lost = coder->lost, one = 256 >> lost, top = (coder->highest + 1) * one;
    const Column *west = here - beside, *north_west = above - beside, *north_east = above + beside;
    Striped code, dither, base, prediction, guess, spread, error;
    EACH_LANE {
        base[i] = (west->estimate[i] + above->estimate[i]) >> 1;
        channel->around[WEST][i] = west->estimate[i] - base[i];
        channel->around[NORTH_WEST][i] = north_west->estimate[i] - base[i];
        channel->around[NORTH_EAST][i] = north_east->estimate[i] - base[i];
        uint32_t sum = 0;
        UNROLLED for (int k = 0; k < inputs_of(place); k++)
            sum += (uint32_t)channel->weights[k] * (uint32_t)input(channel, k)[i];
        prediction[i] = clamp(base[i] + ((int32_t)sum >> 14), -one, top);
        dither[i] = dither_in_256ths(offsets[i]) >> lost;
        guess[i] = prediction[i] + dither[i];
        if (!decoding) code[i] = stored[i] - low;

        int32_t texture = abs(channel->around[WEST][i]) + abs(channel->around[NORTH_WEST][i]) +
                          abs(channel->around[NORTH_EAST][i]) + (place ? abs(channel[-1].around[HERE][i]) : 0);
        int32_t near = west->miss[i] + above->miss[i], across = place ? channel[-1].miss[i] : north_east->miss[i];
        channel->history[i] += west->miss[i] + north_east->miss[i] - (channel->history[i] >> 3);
        channel->texture[i] = texture;
        spread[i] = (2 * near + 4 * across + channel->history[i] + 4 * texture) >> 6;
    }
    code_lanes(coder, decoding, cpu, code, guess, spread, count);
    EACH_LANE {
        if (decoding) stored[i] = code[i] + low;
        int32_t output = (code[i] << (8 - lost)) - dither[i], doubt = (11 * spread[i] >> 2) + (16 >> lost);
        int32_t estimate = here->estimate[i] = refine(prediction[i], output, one / 2, doubt);
        here->miss[i] = channel->miss[i] = abs(estimate - prediction[i]);
        channel->around[HERE][i] = estimate - base[i];
        error[i] = estimate - prediction[i];
    }
    if (rate) learn(cpu, channel, place, error, spread, count, rate);
}

/* Fills a margin from the stripes beside it: `side` is -1 for the western one. The outermost repeats its `edge`. */
INLINE void borrow(int32_t *restrict margin, const int32_t *restrict far, const int32_t *restrict edge, int side) {
    ptrdiff_t outermost = side < 0 ? 0 : STRIPES - 1;
    memcpy(margin + (side < 0), far + (side > 0), (STRIPES - 1) * sizeof *margin);
    margin[outermost] = edge[outermost];
}

/* The row that is done becomes the one above. */
INLINE void next_row(Stripes *stripes, ptrdiff_t channels) {
    Column *above = stripes->here, *here = stripes->above;
    for (ptrdiff_t place = 0; place < channels; place++) {
        Column *first = above + place, *last = first + (stripes->width - 1) * channels;
        borrow(first[-channels].estimate, last->estimate, first->estimate, -1);
        borrow(first[-channels].miss, last->miss, first->miss, -1);
        borrow(last[channels].estimate, first->estimate, last->estimate, 1);
        borrow(last[channels].miss, first->miss, last->miss, 1);
        here[place - channels] = first[-channels];
        EACH_LANE stripes->channels[place].history[i] = 8 * (first[-channels].miss[i] + first->miss[i]);
    }
    stripes->above = above;
    stripes->here = here;
}

INLINE void code_row(TabledCoder *coder, int decoding, int cpu, const Chunk *chunk, Stripes *stripes, ptrdiff_t y) {
    ptrdiff_t channels = chunk->channels, width = stripes->width, whole = chunk->width / width;
    ptrdiff_t below = MIN(y + 1, chunk->rows - 1) * chunk->width * channels, swap = has_green(channels);
    int32_t pace = 16 + (int32_t)(64 * 1024 / (1024 + y * width));
    for (ptrdiff_t x = 0, at = 0; x < width; x++, at += channels) {
        int32_t count = (int32_t)whole + (x < chunk->width - whole * width);
        int32_t rate = x && (x + y) % STEPS_TO_A_LESSON == 0 ? pace : 0;
        for (ptrdiff_t j = at * STRIPES; j < MIN((at + channels) * STRIPES, chunk->width * channels); j += 16) {
            prefetch(chunk->dither + below + j);
            prefetch(chunk->codes + (decoding ? y * chunk->width * channels : below) + j);
        }
#define CODE_STEP(place, kind, channel)                                                                              \
    code_step(coder, decoding, cpu, stripes->channels + (place), kind, stripes->here + at + (place),                      \
              stripes->above + at + (place), channels, stripes->codes[at + (channel)],                              \
              (float *)stripes->dither[at + (channel)], chunk->low, count, rate)
        CODE_STEP(0, 0, swap);
        if (channels > 1) CODE_STEP(1, 1, 1 - swap);
        for (ptrdiff_t place = 2; place < channels; place++) CODE_STEP(place, 2, place);
        /* The first row has none above it, and takes its own past for that. */
        for (ptrdiff_t right = 0; y == 0 && right <= MIN(2, width - x); right++)
            memcpy(stripes->above + at + right * channels, stripes->here + at, (size_t)channels * sizeof(Column));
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
                             (size_t)columns * (2 * sizeof(Column) + 2 * sizeof(Striped)));
    if (!arena.memory) return NO_MEMORY;
    Stripes *stripes = zeros(&arena, sizeof *stripes);
    stripes->width = width;
    stripes->here = (Column *)zeros(&arena, (size_t)columns * sizeof(Column)) + channels;
    stripes->above = (Column *)zeros(&arena, (size_t)columns * sizeof(Column)) + channels;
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
