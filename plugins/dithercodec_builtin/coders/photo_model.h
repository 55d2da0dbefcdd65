/* The `context` model for large photos.
 *
 * It predicts as picture_model.h does, by an adaptive filter over a wavefront. But its ranks go through stored tables,
 * 32 at a time, where that model's range coder makes one decision after another. Tables cannot learn how far to trust
 * the error to expect, so here each channel has its own formula for it.
 */
#include "picture_filter.h"
#include "tabled_codes.h"

enum {
    PHOTO_END = CODE, /* it needs no plane of codes */
    NEAR_AN_END = 32, /* in 256ths of a step. There the source is often clipped, and the prediction then exact */
};

/* The error to expect is a weighted sum, in 1024ths, of four misses, their history and the texture. */
typedef struct {
    ptrdiff_t misses[4];
    int32_t of_misses, of_history, of_texture, least;
    int32_t doubt; /* in halves of that error: how far from the prediction the source may well be */
} Expectation;

/* For the first channel, the second, and all others. */
static const Expectation EXPECTATIONS[3] = {
    {{AT(0, -1), AT(-1, 0), AT(-2, 2), AT(-1, 1)}, 110, 14, 33, 0, 3},
    {{AT(-1, -1), AT(-1, 1), -CHANNEL, AT(0, -2)}, 41, 14, 14, 512, 4},
    {{AT(-1, -1), AT(-1, 1), -CHANNEL, -2 * CHANNEL}, 60, 17, 7, 2304, 4},
};

typedef struct {
    Inputs inputs;
    int32_t code[LANES], dither[LANES], prediction[LANES], guess[LANES], spread[LANES], history[LANES], lesson[LANES];
    Weights weights[4]; /* by channel, the last for the fourth and all after it */
} PhotoModel;

/* Gives each lane its guess, and its spread: the error to expect. */
INLINE void expect(PhotoModel *restrict model, Step step, int32_t lost, int32_t top) {
    Expectation by = EXPECTATIONS[MIN(step.place, 2)];
    const int32_t *miss = step.here + MISS;
    EACH_LANE {
        int32_t misses = 0, prediction = model->prediction[i];
        UNROLLED for (int k = 0; k < 4; k++) misses += miss[i + by.misses[k]];
        model->history[i] = with_latest_misses(model->history[i], miss + i);
        int32_t spread = (by.of_misses * misses + by.of_history * model->history[i] +
                          by.of_texture * model->inputs.texture[i] + by.least) >> 10;
        model->spread[i] = MIN(prediction, top - prediction) > NEAR_AN_END >> lost ? spread : 3 * spread >> 3;
        model->dither[i] = dither_in_256ths(step.dither[i]) >> lost;
        /* Leaning beyond an end, it would waste the second rank on a code that does not exist. */
        model->guess[i] = clamp(prediction + model->dither[i], 0, top - 1);
    }
}

/* Stores the step in the planes, and works out what each lane teaches. */
INLINE void remember(PhotoModel *restrict model, int cpu, Step step, int32_t lost) {
    int32_t half = 128 >> lost, doubt = EXPECTATIONS[MIN(step.place, 2)].doubt, *here = step.here;
    uint32_t inside = lanes_inside(step);
    EACH_LANE {
        int32_t output = (model->code[i] << (8 - lost)) - model->dither[i];
        int32_t surprise = output - model->prediction[i], spread = model->spread[i];
        int32_t miss = refine(0, surprise, half, (doubt * spread >> 1) + (32 >> lost));
        here[ESTIMATE + i] = model->prediction[i] + miss;
        here[OUTPUT + i] = output;
        here[MISS + i] = abs(miss);
        int32_t scale = spread + (model->inputs.texture[i] >> 3) + 64;
        model->lesson[i] = has_lane(inside, i) & lesson_from(cpu, miss + ((surprise - miss) >> 4), scale);
    }
    fill_outside(step, lost, PHOTO_END);
}

/* One sample of each row. */
STEP void code_step(PhotoModel *restrict model, TabledCoder *restrict coder, int decoding, int cpu, Step step,
                    int32_t low, int32_t rate) {
    Weights *weights = model->weights + MIN(step.place, 3);
    int32_t lost = coder->lost, top = coder->highest << (8 - lost);
    if (!decoding) EACH_LANE model->code[i] = step.codes[i] - low;
    predict(weights, &model->inputs, step.here, step.place, 0, top, model->prediction);
    expect(model, step, lost, top);
    code_lanes(coder, decoding, cpu, model->code, model->guess, model->spread, lanes_inside(step), THRIFTY_CONTEXTS);
    if (decoding) EACH_LANE step.codes[i] = model->code[i] + low;
    remember(model, cpu, step, lost);
    learn(weights, &model->inputs, step.here, step.place, model->lesson, rate);
}

/* At least as many as a chunk takes. */
INLINE ptrdiff_t steps_for(const Chunk *chunk) {
    ptrdiff_t tiles = (chunk->width + TILE - 1) / TILE, strips = (chunk->rows + LANES - 1) / LANES;
    return strips * (chunk->width + tiles * SKEW * LANES) * chunk->channels;
}

INLINE int code_photo(int decoding, int cpu, Chunk *chunk) {
    size_t size = sizeof(PhotoModel) + wavefront_size(chunk->channels) + tabled_size(decoding, steps_for(chunk));
    Arena arena = open_arena(size);
    if (!arena.memory) return NO_MEMORY;
    PhotoModel *model = zeros(&arena, sizeof *model);
    for (int place = 0; place < 4; place++) start_weights(model->weights + place, place);
    Wavefront wave =
        start_wavefront(&arena, chunk->codes, chunk->dither, chunk->rows, chunk->width, chunk->channels, chunk->low);
    TabledCoder *coder = start_tabled(&arena, decoding, chunk, lost_for(chunk->highest));
    while (next_strip(&wave, decoding, PHOTO_END)) {
        int32_t rate = 40 + (int32_t)(16 / (1 + 4 * (wave.top / LANES)));
        for (int place = 0; place < wave.channels; place++) {
            memset(model->history, 0, sizeof model->history);
            EACH_STEP(&wave, place, PHOTO_END) code_step(model, coder, decoding, cpu, step, wave.low, rate);
        }
    }
    int outcome = finish_tabled(coder, decoding, chunk);
    free(arena.memory);
    return outcome;
}

BOTH_WAYS(photo, (Chunk *chunk), code_photo, chunk)
