/* The `context` model for pictures.
 *
 * Each sample is predicted by an adaptive linear filter from estimates of its neighbours, in its own
 * channel and in the two before. Adding the known dither gives a guess at its code. The code then narrows
 * the prediction down to the estimate that later samples use. All but the range coder itself is vector code.
 *
 * In even noise, as of a night sky, the nearest samples say little. A `noisy` chunk is predicted from wide means too.
 * Where such a chunk has edges, those need another filter than its noise does: `rough` samples have their own weights.
 *
 * Where the dither is NaN, there is a gap: nothing is coded, and the prediction stands in for the sample.
 */
#include "code_model.h"
#include "picture_filter.h"

enum { LEVEL = OUTPUT, NOISE = CODE }; /* in a noisy chunk: wide means of the estimates, and of 16 times the misses */
enum { BY_SIZE = 0, BY_CODES = 32 * 32, BY_DITHER = BY_CODES + 81 * 16 }; /* where each kind of context begins */

typedef struct {
    int32_t noisy, has_gaps;
    int32_t edge; /* in a noisy chunk: the texture, in steps, above which a sample is rough; or 0 if none is */
} Variant;

/* The samples of one step. */
typedef struct {
    Batch batch;
    Inputs inputs;
    int32_t dither[LANES], prediction[LANES], lesson[LANES];
    int32_t history[LANES]; /* a running sum of misses along the row */
    int32_t spread[LANES];  /* the miss to expect */
    int32_t gap[LANES];     /* all ones where there is no sample to code */
    int32_t rough[LANES];   /* all ones where the sample is predicted by the second set of weights */
} Lanes;

typedef struct {
    Lanes lanes;
    Weights weights[4][2]; /* by channel, the last for the fourth and all after it; then calm and rough */
    CodeModel codes;
    Variant variant;
} PictureModel;

INLINE void predict_by(const Weights *weights, PictureModel *model, const int32_t *here, int place, int32_t *guess) {
    int32_t one = 256 >> model->codes.lost_bits;
    predict(weights, &model->lanes.inputs, here, place, -one, (model->codes.highest + 1) * one, guess);
}

/* Predicts the rough samples again, by their own weights. Returns whether there are any. */
INLINE int predict_edges(const Weights *weights, PictureModel *model, const int32_t *here, int place) {
    Lanes *lanes = &model->lanes;
    int32_t edge = model->variant.edge * (256 >> model->codes.lost_bits), any = 0, prediction[LANES];
    EACH_LANE any |= lanes->rough[i] = -(lanes->inputs.texture[i] > edge);
    if (!any) return 0;
    predict_by(weights, model, here, place, prediction);
    EACH_LANE lanes->prediction[i] = choose(lanes->rough[i], prediction[i], lanes->prediction[i]);
    return 1;
}

/* The first channel has no other to learn the size of its error from, and looks further up instead. */
INLINE void expect_miss(Lanes *restrict lanes, const int32_t *restrict miss, int place) {
    const int32_t *other = place ? miss - CHANNEL : miss + AT(-2, 1);
    EACH_LANE {
        lanes->history[i] = with_latest_misses(lanes->history[i], miss + i);
        int32_t near = miss[i + AT(0, -1)] + miss[i + AT(-1, 0)];
        int32_t across = other[i + AT(0, 1)] + other[i + AT(1, 0)];
        lanes->spread[i] = (16 * (near + across) + 7 * lanes->history[i] + 11 * lanes->inputs.texture[i]) >> 9;
    }
}

/* -1, 0 or 1 for a value below, within or above a range. */
INLINE int32_t compared(int32_t value, int32_t first, int32_t last) { return -(value < first) - -(value > last); }

INLINE void choose_contexts(Lanes *restrict lanes, const CodeModel *restrict model, int cpu,
                            const int32_t *restrict here, int place) {
    Batch *batch = &lanes->batch;
    int32_t lost = model->lost_bits, highest = model->highest;
    expect_miss(lanes, here + MISS, place);
    EACH_LANE {
        Aim at = aim(cpu, batch, i, lanes->prediction[i] + lanes->dither[i], lanes->spread[i], lost, highest);
        int32_t first = batch->nearest[i], last = first + power_of_two(cpu, batch->coarseness[i]) - 1;
#define COMPARED(down, right) compared(here[CODE + i + AT(down, right)], first, last)
        int32_t around = 3 * (3 * (3 * COMPARED(0, -1) + COMPARED(-1, 0)) + COMPARED(-1, 1)) + COMPARED(-1, -1);
        /* 1 if the candidate of rank 1 does not exist, and 2 more if that of rank 2 does not. */
        int32_t flip = batch->flip[i], ends = (-(last >= highest) & (1 - flip)) + (-(first == 0) & (2 + flip));
        int32_t push = negated_if(flip, compared(lanes->dither[i], -1, 1));
        batch->contexts[0][i] = BY_SIZE + 32 * at.size + (at.lean >> 2);
        batch->contexts[1][i] = BY_CODES + 16 * (40 + negated_if(flip, around)) + 4 * ends + (at.lean >> 5);
        batch->contexts[2][i] = BY_DITHER + 24 * (at.lean >> 3) + 8 * (1 + push) + (at.size >> 2);
    }
}

INLINE void choose_contexts_in_noise(Lanes *restrict lanes, const CodeModel *restrict model, int cpu,
                                     const int32_t *restrict here) {
    Batch *batch = &lanes->batch;
    int32_t lost = model->lost_bits, highest = model->highest;
    EACH_LANE {
        int32_t near = here[MISS + i + AT(0, -1)] + here[MISS + i + AT(-1, 0)];
        int32_t wide = here[NOISE + i + AT(0, -1)] + here[NOISE + i + AT(-1, 1)];
        lanes->spread[i] = (4 * near + 2 * lanes->inputs.texture[i] + 3 * wide) >> 8;
        Aim at = aim(cpu, batch, i, lanes->prediction[i] + lanes->dither[i], lanes->spread[i], lost, highest);
        batch->contexts[0][i] = BY_SIZE + 32 * at.size + (at.lean >> 2);
        batch->contexts[1][i] = BY_CODES + at.size + (32 & lanes->rough[i]);
        batch->contexts[2][i] = BY_DITHER + (at.lean >> 3);
    }
}

INLINE int32_t scale_of(const Lanes *lanes, ptrdiff_t i) {
    return lanes->spread[i] + (lanes->inputs.texture[i] >> 3) + 40;
}

/* Stores the step in the planes, and works out what each lane teaches. Those without a sample teach nothing. */
INLINE void remember(Lanes *restrict lanes, int cpu, int32_t lost, int32_t *restrict here) {
    int32_t one = 256 >> lost;
    uint32_t active = lanes->batch.active;
    EACH_LANE {
        int32_t code = lanes->batch.code[i], output = (code << (8 - lost)) - lanes->dither[i];
        int32_t estimate = refine(lanes->prediction[i], output, one / 2, (11 * lanes->spread[i] >> 2) + (16 >> lost));
        int32_t miss = estimate - lanes->prediction[i];
        here[ESTIMATE + i] = estimate;
        here[OUTPUT + i] = output;
        here[CODE + i] = code;
        here[MISS + i] = abs(miss);
        int32_t lesson = lesson_from(cpu, miss + ((output - estimate) >> 4), scale_of(lanes, i));
        lanes->lesson[i] = has_lane(active, i) & lesson;
    }
}

/* Takes the gaps out of the batch, and gives them no dither. */
INLINE void find_gaps(Lanes *restrict lanes, float *restrict offsets) {
    uint32_t gaps = 0;
    EACH_LANE {
        lanes->gap[i] = -(offsets[i] != offsets[i]);
        offsets[i] = lanes->gap[i] ? 0 : offsets[i];
        gaps |= lane_if(lanes->gap[i] != 0, i);
    }
    lanes->batch.active &= ~gaps;
}

/* Stores each gap as if it had been predicted exactly. */
INLINE void bridge_gaps(const Lanes *restrict lanes, int32_t lost, int32_t *restrict here) {
    int32_t one = 256 >> lost;
    EACH_LANE {
        int32_t gap = lanes->gap[i], prediction = lanes->prediction[i];
        here[ESTIMATE + i] = choose(gap, prediction, here[ESTIMATE + i]);
        here[OUTPUT + i] = choose(gap, prediction, here[OUTPUT + i]);
        here[CODE + i] = choose(gap, (prediction + one / 2) >> (8 - lost), here[CODE + i]);
        here[MISS + i] &= ~gap;
    }
}

/* Beyond a gap or an edge, inputs may be far larger than `texture` shows. The weights would run away on those, so
 * lessons shrink where all the inputs together are large. */
INLINE void temper(Lanes *restrict lanes, int cpu, const int32_t *restrict here, int place) {
    int32_t sizes[LANES];
    FOR_EACH_CHANNEL(place, add_sizes, &lanes->inputs, here, sizes);
    EACH_LANE {
        int32_t excess = clamp(log_bucket(sizes[i] >> 4, 1) - log_bucket(scale_of(lanes, i), 1), 0, 16);
        lanes->lesson[i] = signed_down(cpu, lanes->lesson[i] + (power_of_two(cpu, excess) >> 1), excess);
    }
}

/* Moves the mean of west and north-east towards `gain` times what `source` has just got, by a share of 2^-shift. */
INLINE void widen(Step step, int32_t *mean, const int32_t *source, int32_t gain, int shift) {
    EACH_LANE {
        int32_t west = mean[i + AT(0, -1)], north_east = mean[i + AT(-1, 1)], old = (west + north_east) >> 1;
        int32_t moved = old + ((gain * source[i] - old + (1 << (shift - 1))) >> shift);
        mean[i] = (int32_t)i >= step.stop ? north_east : (int32_t)i < step.first ? west : moved;
    }
}

/* The rough samples teach their own weights, and are then left with no lesson for the others. */
INLINE void learn_edges(Lanes *restrict lanes, Weights *restrict weights, const int32_t *restrict here, int place,
                        int32_t rate) {
    int32_t lesson[LANES];
    EACH_LANE {
        lesson[i] = lanes->lesson[i] & lanes->rough[i];
        lanes->lesson[i] -= lesson[i];
    }
    learn(weights, &lanes->inputs, here, place, lesson, rate);
}

/* One sample of each row. */
STEP void code_step(PictureModel *model, RangeCoder *coder, int decoding, int cpu, Step step, int32_t rate) {
    Lanes *lanes = &model->lanes;
    Variant variant = model->variant;
    Weights *weights = model->weights[MIN(step.place, 3)];
    int32_t low = model->codes.low, lost = model->codes.lost_bits, *here = step.here;
    lanes->batch.active = lanes_inside(step);
    if (variant.has_gaps) find_gaps(lanes, step.dither);
    EACH_LANE lanes->dither[i] = dither_in_256ths(step.dither[i]) >> lost;
    if (!decoding) EACH_LANE lanes->batch.code[i] = step.codes[i] - low;

    predict_by(weights, model, here, step.place, lanes->prediction);
    int has_edges = variant.edge && predict_edges(weights + 1, model, here, step.place);
    if (variant.noisy) choose_contexts_in_noise(lanes, &model->codes, cpu, here);
    else choose_contexts(lanes, &model->codes, cpu, here, step.place);
    code_batch(&model->codes, coder, decoding, cpu, &lanes->batch, LANES, 3);
    if (decoding) EACH_LANE step.codes[i] = lanes->batch.code[i] + low;

    remember(lanes, cpu, lost, here);
    fill_outside(step, lost, CHANNEL);
    if (variant.has_gaps) bridge_gaps(lanes, lost, here);
    if (variant.has_gaps || variant.edge) temper(lanes, cpu, here, step.place);
    if (variant.noisy) {
        widen(step, here + LEVEL, here + ESTIMATE, 1, 3);
        widen(step, here + NOISE, here + MISS, 16, 2);
    }
    if (has_edges) learn_edges(lanes, weights + 1, here, step.place, rate);
    learn(weights, &lanes->inputs, here, step.place, lanes->lesson, rate);
}

static PictureModel *start_picture(Arena *arena, int32_t low, int32_t highest, Variant variant) {
    PictureModel *model = zeros(arena, sizeof *model);
    model->variant = variant;
    start_model(&model->codes, low, highest, lost_for(highest));
    model->codes.calm = 3 * variant.noisy;
    for (int place = 0; place < 4; place++)
        for (int rough = 0; rough < 2; rough++) start_weights(&model->weights[place][rough], place);
    return model;
}

/* Codes a chunk. `size` becomes the length of the data. */
INLINE int code_picture(int decoding, int cpu, uint8_t *bytes, size_t *size, int32_t *codes, const float *dither,
                        ptrdiff_t rows, ptrdiff_t width, ptrdiff_t channels, int32_t low, int32_t highest,
                        Variant variant) {
    Arena arena = open_arena(sizeof(PictureModel) + wavefront_size(channels));
    if (!arena.memory) return -1;
    PictureModel *model = start_picture(&arena, low, highest, variant);
    Wavefront wave = start_wavefront(&arena, codes, dither, rows, width, channels, low);
    RangeCoder coder = start_coding(bytes, *size, decoding);
    while (coder.used <= coder.size && next_strip(&wave, decoding, CHANNEL)) {
        int32_t rate = (30 + (int32_t)(32 / (1 + 4 * (wave.top / LANES)))) >> variant.noisy;
        for (int place = 0; place < channels; place++) {
            memset(&model->lanes, 0, sizeof model->lanes);
            EACH_STEP(&wave, place, CHANNEL) code_step(model, &coder, decoding, cpu, step, rate);
        }
    }
    *size = finish_coding(&coder, decoding);
    free(arena.memory);
    return 0;
}

BOTH_WAYS(picture,
          (uint8_t *bytes, size_t *size, int32_t *codes, const float *dither, ptrdiff_t rows, ptrdiff_t width,
           ptrdiff_t channels, int32_t low, int32_t highest, Variant variant),
          code_picture, bytes, size, codes, dither, rows, width, channels, low, highest, variant)
