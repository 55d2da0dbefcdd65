/* The `context` model for pictures.
 *
 * Each sample is predicted by an adaptive linear filter from estimates of its neighbours, in its own
 * channel and in the two before. Adding the known dither gives a guess at its code. The code then narrows
 * the prediction down to the estimate that later samples use.
 *
 * A strip of 32 rows is coded as a wavefront: each row runs two columns behind the one above, so the 32
 * samples of a step do not depend on one another, and all but the range coder itself is vector code.
 *
 * In even noise, as of a night sky, the nearest samples say little. A `noisy` chunk is predicted from wide means too.
 * Where such a chunk has edges, those need another filter than its noise does: `rough` samples have their own weights.
 *
 * Where the dither is NaN, there is a gap: nothing is coded, and the prediction stands in for the sample.
 */
#include "code_model.h"

enum {
    LANES = MOST_LANES,
    SKEW = 2,
    TILE = 1024, /* wider pictures are cut into columns of at most this, which bounds the memory */
    ABOVE = 2,   /* rows kept from the strip before */
    PITCH = 40,  /* ABOVE + LANES + one row below, rounded up */
    MARGIN = 8,  /* steps before the first and after the last */
    AHEAD = 16,  /* steps; the CPU cannot foresee so many rows at once */
    PLANE = (TILE + SKEW * LANES + 2 * MARGIN) * PITCH,
    WEIGHT_BITS = 22,
    PICTURE_CODE_BITS = 17, /* 16-bit samples, and the codes that dither adds at either end */
};

/* A channel has four planes, stored step by step. AT is the distance to a neighbour. */
enum { ESTIMATE = 0, OUTPUT = PLANE, MISS = 2 * PLANE, CODE = 3 * PLANE, CHANNEL = 4 * PLANE };
enum { LEVEL = OUTPUT, NOISE = CODE }; /* in a noisy chunk: wide means of the estimates, and of 16 times the misses */
#define AT(down, right) (((right) + SKEW * (down)) * PITCH + (down))

enum { OWN = 12, CROSS = 8, TAPS = OWN + 2 * CROSS };
static const ptrdiff_t OWN_TAPS[OWN] = {
    AT(0, -1),  AT(-1, 0), AT(-1, -1), AT(-1, 1),  AT(0, -2),          AT(-2, 0),
    AT(-1, -2), AT(-2, 1), AT(-2, 2),  AT(-2, -1), OUTPUT + AT(0, -1), OUTPUT + AT(-1, 0),
};
static const ptrdiff_t CROSS_TAPS[CROSS] = {
    AT(0, 0), AT(0, -1), AT(-1, 0), AT(0, 1), AT(1, 0), AT(-1, -1), AT(-1, 1), OUTPUT + AT(0, 0),
};

enum { BY_SIZE = 0, BY_CODES = 32 * 32, BY_DITHER = BY_CODES + 81 * 16 }; /* where each kind of context begins */

typedef struct {
    int32_t noisy, has_gaps;
    int32_t edge; /* in a noisy chunk: the texture, in steps, above which a sample is rough; or 0 if none is */
} Variant;

typedef struct {
    CodeModel codes;
    int32_t weights[4][2][TAPS]; /* by channel, the last for the fourth and all after it; then calm and rough */
    Variant variant;
    int32_t planes[];
} PictureModel;

/* One channel of one strip of one tile. */
typedef struct {
    int32_t *codes;
    const float *dither;
    ptrdiff_t rows, width, row_stride, column_stride, number;
    int place; /* of the channel, in the order of coding */
} Strip;

/* The samples of one step. Only lanes from `first` to `stop` lie inside the picture. */
typedef struct {
    int32_t dither[LANES], inputs[TAPS][LANES], prediction[LANES], lesson[LANES];
    int32_t texture[LANES]; /* the sum of the sizes of the nearest inputs */
    int32_t history[LANES]; /* a running sum of misses along the row */
    int32_t spread[LANES];  /* the miss to expect */
    int32_t gap[LANES];     /* all ones where there is no sample to code */
    int32_t rough[LANES];   /* all ones where the sample is predicted by the second set of weights */
    int32_t first, stop;
} Lanes;

#define EACH_LANE for (ptrdiff_t i = 0; i < LANES; i++)

INLINE int32_t sign_of(int32_t value) { return clamp(value, -1, 1); }

/* Adds one channel's share to the prediction. Inputs are relative to the mean of west and north. */
INLINE void filter(Lanes *restrict lanes, uint32_t *restrict sum, const int32_t *restrict channel,
                   const ptrdiff_t *taps, const int32_t *weights, int first, int count) {
    int32_t base[LANES];
    EACH_LANE base[i] = (channel[i + AT(0, -1)] + channel[i + AT(-1, 0)]) >> 1;
    EACH_LANE {
        UNROLLED for (int tap = 0; tap < count; tap++) {
            int32_t input = lanes->inputs[first + tap][i] = channel[i + taps[tap]] - base[i];
            sum[i] += (uint32_t)(weights[first + tap] >> 8) * (uint32_t)input;
            lanes->texture[i] += tap < 6 && first <= OWN ? abs(input) : 0;
        }
    }
}

INLINE void predict(Lanes *restrict lanes, const PictureModel *restrict model, const int32_t *restrict here,
                    int place) {
    uint32_t sum[LANES] = {0};
    int32_t one = 256 >> model->codes.lost_bits, top = (model->codes.highest + 1) * one;
    const int32_t *weights = model->weights[MIN(place, 3)][0];
    EACH_LANE lanes->texture[i] = 0;
    filter(lanes, sum, here, OWN_TAPS, weights, 0, OWN);
    if (place > 0) filter(lanes, sum, here - CHANNEL, CROSS_TAPS, weights, OWN, CROSS);
    if (place > 1) filter(lanes, sum, here - 2 * CHANNEL, CROSS_TAPS, weights, OWN + CROSS, CROSS);

    /* The first channel has no other to learn the size of its error from, and looks further up instead. */
    const int32_t *miss = here + MISS, *other = place ? miss - CHANNEL : miss + AT(-2, 1);
    EACH_LANE {
        int32_t base = (here[i + AT(0, -1)] + here[i + AT(-1, 0)]) >> 1;
        lanes->prediction[i] = clamp(base + ((int32_t)sum[i] >> (WEIGHT_BITS - 8)), -one, top);
        lanes->history[i] += miss[i + AT(0, -1)] + miss[i + AT(-1, 1)] + miss[i + AT(-2, 3)] - (lanes->history[i] >> 3);
        int32_t near = miss[i + AT(0, -1)] + miss[i + AT(-1, 0)];
        int32_t across = other[i + AT(0, 1)] + other[i + AT(1, 0)];
        lanes->spread[i] = (16 * (near + across) + 7 * lanes->history[i] + 11 * lanes->texture[i]) >> 9;
    }
}

/* Predicts the rough samples again, by their own weights. Returns whether there are any. */
INLINE int predict_edges(Lanes *restrict lanes, const PictureModel *restrict model, const int32_t *restrict here,
                         const int32_t *restrict weights, int taps) {
    int32_t one = 256 >> model->codes.lost_bits, top = (model->codes.highest + 1) * one, any = 0;
    EACH_LANE any |= lanes->rough[i] = -(lanes->texture[i] > model->variant.edge * one);
    if (!any) return 0;
    uint32_t sum[LANES] = {0};
    for (int tap = 0; tap < taps; tap++)
        EACH_LANE sum[i] += (uint32_t)(weights[tap] >> 8) * (uint32_t)lanes->inputs[tap][i];
    EACH_LANE {
        int32_t base = (here[i + AT(0, -1)] + here[i + AT(-1, 0)]) >> 1;
        int32_t prediction = clamp(base + ((int32_t)sum[i] >> (WEIGHT_BITS - 8)), -one, top);
        lanes->prediction[i] = choose(lanes->rough[i], prediction, lanes->prediction[i]);
    }
    return 1;
}

INLINE void choose_contexts(const Lanes *restrict lanes, Batch *restrict batch, const CodeModel *restrict model,
                            const int32_t *restrict code) {
    int32_t lost = model->lost_bits, highest = model->highest;
    EACH_LANE {
        aim(batch, i, lanes->prediction[i] + lanes->dither[i], lanes->spread[i], lost, highest);
        int32_t nearest = batch->nearest[i], side = batch->side[i], lean = batch->lean[i], size = batch->size[i];
#define COMPARED(down, right) sign_of((code[i + AT(down, right)] >> batch->coarseness[i]) - nearest)
        int32_t around = 27 * COMPARED(0, -1) + 9 * COMPARED(-1, 0) + 3 * COMPARED(-1, 1) + COMPARED(-1, -1);
        uint32_t last = (uint32_t)(highest >> batch->coarseness[i]);
        int32_t ends = ((uint32_t)(nearest + side) > last) + 2 * ((uint32_t)(nearest - side) > last);
        int32_t push = side * sign_of(lanes->dither[i] / 2);
        batch->contexts[0][i] = BY_SIZE + 32 * size + (lean >> 2);
        batch->contexts[1][i] = BY_CODES + 16 * (40 + side * around) + 4 * ends + (lean >> 5);
        batch->contexts[2][i] = BY_DITHER + 24 * (lean >> 3) + 8 * (1 + push) + (size >> 2);
    }
}

INLINE void choose_contexts_in_noise(Lanes *restrict lanes, Batch *restrict batch, const CodeModel *restrict model,
                                     const int32_t *restrict here) {
    EACH_LANE {
        int32_t near = here[MISS + i + AT(0, -1)] + here[MISS + i + AT(-1, 0)];
        int32_t wide = here[NOISE + i + AT(0, -1)] + here[NOISE + i + AT(-1, 1)];
        lanes->spread[i] = (4 * near + 2 * lanes->texture[i] + 3 * wide) >> 8;
        aim(batch, i, lanes->prediction[i] + lanes->dither[i], lanes->spread[i], model->lost_bits, model->highest);
        batch->contexts[0][i] = BY_SIZE + 32 * batch->size[i] + (batch->lean[i] >> 2);
        batch->contexts[1][i] = BY_CODES + batch->size[i] + (32 & lanes->rough[i]);
        batch->contexts[2][i] = BY_DITHER + (batch->lean[i] >> 3);
    }
}

INLINE int32_t scale_of(const Lanes *lanes, ptrdiff_t i) { return lanes->spread[i] + (lanes->texture[i] >> 3) + 40; }

/* Stores the step. Lanes left of the picture copy north-east, and those right of it west. */
INLINE void remember(Lanes *restrict lanes, const int32_t *restrict code, int32_t lost, int32_t *restrict here) {
    int32_t one = 256 >> lost, first = lanes->first, stop = lanes->stop;
    EACH_LANE {
        int32_t output = code[i] * one - lanes->dither[i], spread = lanes->spread[i];
        int32_t estimate = refine(lanes->prediction[i], output, one / 2, (11 * spread >> 2) + (16 >> lost));
        int32_t miss = estimate - lanes->prediction[i];
        int32_t not_begun = -((int32_t)i >= stop), inside = ~(not_begun | -((int32_t)i < first));
        int32_t edge = choose(not_begun, here[i + AT(-1, 1)], here[i + AT(0, -1)]);
        here[ESTIMATE + i] = choose(inside, estimate, edge);
        here[OUTPUT + i] = choose(inside, output, edge);
        here[CODE + i] = choose(inside, code[i], (edge + one / 2) >> (8 - lost));
        here[MISS + i] = inside & abs(miss);
        /* Normalised least mean squares: about miss / scale^2, by a shift. */
        int32_t scale = scale_of(lanes, i);
        int32_t lesson = clamp(miss + ((output - estimate) >> 4), -scale, scale);
        lanes->lesson[i] = inside & (((lesson * 2048 >> (log_bucket(scale, 1) - 7)) + 1) >> 1);
    }
}

/* Takes the gaps out of the batch, and gives them no dither. */
INLINE void find_gaps(Lanes *restrict lanes, Batch *restrict batch, float *restrict offsets) {
    EACH_LANE {
        lanes->gap[i] = -(offsets[i] != offsets[i]);
        offsets[i] = lanes->gap[i] ? 0 : offsets[i];
    }
    batch->count = 0;
    for (int32_t i = lanes->first; i < lanes->stop; i++) {
        batch->active[batch->count] = i;
        batch->count += !lanes->gap[i];
    }
}

/* Stores each gap as if it had been predicted exactly. */
INLINE void bridge_gaps(Lanes *restrict lanes, int32_t lost, int32_t *restrict here) {
    int32_t one = 256 >> lost;
    EACH_LANE {
        int32_t gap = lanes->gap[i], prediction = lanes->prediction[i];
        here[ESTIMATE + i] = choose(gap, prediction, here[ESTIMATE + i]);
        here[OUTPUT + i] = choose(gap, prediction, here[OUTPUT + i]);
        here[CODE + i] = choose(gap, (prediction + one / 2) >> (8 - lost), here[CODE + i]);
        here[MISS + i] &= ~gap;
        lanes->lesson[i] &= ~gap;
    }
}

/* Beyond a gap or an edge, inputs may be far larger than `texture` shows. The weights would run away on those, so
 * lessons shrink where all the inputs together are large. */
INLINE void temper(Lanes *restrict lanes, int taps) {
    int32_t sizes[LANES] = {0};
    for (int tap = 0; tap < taps; tap++) EACH_LANE sizes[i] += abs(lanes->inputs[tap][i]);
    EACH_LANE {
        int32_t excess = clamp(log_bucket(sizes[i] >> 4, 1) - log_bucket(scale_of(lanes, i), 1), 0, 16);
        lanes->lesson[i] = (lanes->lesson[i] + (1 << excess >> 1)) >> excess;
    }
}

/* Moves the mean of west and north-east towards `gain` times what `source` has just got, by a share of 2^-shift. */
INLINE void widen(const Lanes *restrict lanes, int32_t *mean, const int32_t *source, int32_t gain, int shift) {
    INDEPENDENT EACH_LANE {
        int32_t west = mean[i + AT(0, -1)], north_east = mean[i + AT(-1, 1)], old = (west + north_east) >> 1;
        int32_t moved = old + ((gain * source[i] - old + (1 << (shift - 1))) >> shift);
        mean[i] = (int32_t)i >= lanes->stop ? north_east : (int32_t)i < lanes->first ? west : moved;
    }
}

INLINE void learn(const Lanes *restrict lanes, int32_t *restrict weights, int taps, int32_t rate) {
    for (int tap = 0; tap < taps; tap++) {
        uint32_t gradient = 0;
        EACH_LANE gradient += (uint32_t)lanes->lesson[i] * (uint32_t)lanes->inputs[tap][i];
        int32_t limit = 2 << WEIGHT_BITS;
        weights[tap] = clamp(weights[tap] + (((int32_t)gradient >> 10) * rate >> 1), -limit, limit);
    }
}

/* The rough samples teach their own weights, and are then left with no lesson for the others. */
INLINE void learn_edges(Lanes *restrict lanes, int32_t *restrict weights, int taps, int32_t rate) {
    int32_t calm[LANES];
    EACH_LANE {
        calm[i] = lanes->lesson[i] & ~lanes->rough[i];
        lanes->lesson[i] &= lanes->rough[i];
    }
    learn(lanes, weights, taps, rate);
    EACH_LANE lanes->lesson[i] = calm[i];
}

/* The row below a strip repeats its last; the rows above the first strip follow its first. */
INLINE void extend(int32_t *here, int topmost) {
    for (int32_t *plane = here; plane < here + CHANNEL; plane += PLANE) {
        plane[LANES - 1 + AT(1, 0)] = plane[LANES - 1];
        for (int right = 0; topmost && right < 3; right++) plane[AT(-1, right)] = plane[AT(-2, right + 1)] = plane[0];
    }
}

/* The last two rows of the strip before become the two above this one. */
INLINE void carry_over(int32_t *origin, ptrdiff_t width) {
    for (int32_t *plane = origin; plane < origin + CHANNEL; plane += PLANE) {
        for (ptrdiff_t x = -2; x < width + 4; x++)
            for (int up = 1; up <= ABOVE; up++) plane[AT(-up, x)] = plane[AT(LANES - up, clamp64(x, 0, width - 1))];
        plane[AT(0, -1)] = plane[AT(0, -2)] = plane[AT(-1, 0)];
    }
}

INLINE void code_strip(PictureModel *model, RangeCoder *coder, int decoding, Strip strip) {
    int32_t *here = model->planes + strip.place * CHANNEL + MARGIN * PITCH + ABOVE;
    int32_t rate = 30 + (int32_t)(32 / (1 + 4 * strip.number)), low = model->codes.low, lost = model->codes.lost_bits;
    ptrdiff_t lane_stride = strip.row_stride - SKEW * strip.column_stride;
    Variant variant = model->variant;
    int32_t(*weights)[TAPS] = model->weights[MIN(strip.place, 3)];
    int taps = OWN + CROSS * MIN(strip.place, 2);
    Lanes lanes = {0};
    Batch batch = {0};
    if (strip.number) carry_over(here, strip.width);
    for (ptrdiff_t step = 0; step < strip.width + SKEW * strip.rows; step++, here += PITCH) {
        ptrdiff_t first = step < strip.width ? 0 : (step - strip.width) / SKEW + 1,
                  stop = MIN(strip.rows, step / SKEW + 1);
        ptrdiff_t at = step * strip.column_stride;
        float offsets[LANES] = {0};
        lanes.first = (int32_t)first;
        lanes.stop = (int32_t)stop;
        batch.count = lanes.stop - lanes.first;
        for (ptrdiff_t i = first; i < stop; i++) {
            offsets[i] = strip.dither[at + i * lane_stride];
            if (!decoding) batch.code[i] = strip.codes[at + i * lane_stride] - low;
        }
        for (ptrdiff_t i = first + step % 4; i < stop && step + AHEAD < strip.width; i += 4) {
            prefetch(strip.dither + at + i * lane_stride + AHEAD * strip.column_stride);
            prefetch(strip.codes + at + i * lane_stride + AHEAD * strip.column_stride);
        }
        EACH_LANE batch.active[i] = lanes.first + (int32_t)i;
        if (variant.has_gaps) find_gaps(&lanes, &batch, offsets);
        EACH_LANE lanes.dither[i] = dither_in_256ths(offsets[i]) >> lost;
        predict(&lanes, model, here, strip.place);
        int has_edges = variant.edge && predict_edges(&lanes, model, here, weights[1], taps);
        if (variant.noisy) choose_contexts_in_noise(&lanes, &batch, &model->codes, here);
        else choose_contexts(&lanes, &batch, &model->codes, here + CODE);
        code_batch(&model->codes, coder, decoding, &batch, LANES, 3);
        remember(&lanes, batch.code, lost, here);
        if (variant.has_gaps) bridge_gaps(&lanes, lost, here);
        if (variant.has_gaps || variant.edge) temper(&lanes, taps);
        if (variant.noisy) {
            widen(&lanes, here + LEVEL, here + ESTIMATE, 1, 3);
            widen(&lanes, here + NOISE, here + MISS, 16, 2);
        }
        extend(here, strip.number == 0);
        if (has_edges) learn_edges(&lanes, weights[1], taps, rate >> variant.noisy);
        learn(&lanes, weights[0], taps, rate >> variant.noisy);
        for (ptrdiff_t i = first; decoding && i < stop; i++) strip.codes[at + i * lane_stride] = batch.code[i] + low;
    }
}

/* Codes a chunk; of three or four channels, green first. `size` becomes the length of the data. */
INLINE int code_picture(int decoding, int cpu, uint8_t *bytes, size_t *size, int32_t *codes, const float *dither, ptrdiff_t rows,
                        ptrdiff_t width, ptrdiff_t channels, int32_t low, int32_t highest, Variant variant) {
    size_t planes_size = (size_t)channels * CHANNEL * sizeof(int32_t);
    PictureModel *model = calloc(1, sizeof(PictureModel) + planes_size);
    if (!model) return -1;
    start_model(&model->codes, low, highest, clamp(log_bucket(highest, 0) - 8, 0, 8));
    model->variant = variant;
    model->codes.calm = 3 * variant.noisy;
    for (int place = 1; place < 4; place++)
        model->weights[place][0][OWN] = model->weights[place][1][OWN] = 1 << (WEIGHT_BITS - 1);

    RangeCoder coder = start_coding(bytes, *size, decoding);
    ptrdiff_t tiles = (width + TILE - 1) / TILE, tile = (width + tiles - 1) / tiles;
    for (ptrdiff_t left = 0; left < width; left += tile) {
        if (left) memset(model->planes, 0, planes_size);
        for (ptrdiff_t top = 0; top < rows && coder.used <= coder.size; top += LANES)
            for (int place = 0; place < channels; place++) {
                ptrdiff_t at = (top * width + left) * channels + (has_green(channels) && place < 2 ? 1 - place : place);
                Strip strip = {codes + at,
                               dither + at,
                               MIN(LANES, rows - top),
                               MIN(tile, width - left),
                               width * channels,
                               channels,
                               top / LANES,
                               place};
                code_strip(model, &coder, decoding, strip);
            }
    }
    *size = finish_coding(&coder, decoding);
    free(model);
    return 0;
}

BOTH_WAYS(picture,
          (uint8_t *bytes, size_t *size, int32_t *codes, const float *dither, ptrdiff_t rows, ptrdiff_t width,
           ptrdiff_t channels, int32_t low, int32_t highest, Variant variant),
          code_picture, bytes, size, codes, dither, rows, width, channels, low, highest, variant)
