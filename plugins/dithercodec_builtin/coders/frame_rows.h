/* One row of one channel of a video.
 *
 * It is predicted twice: in space, from the rows above, and in time, from the moved frame before. The two are mixed by
 * how well each did just above. Its even columns are coded first, and what they bring corrects the odd ones, so that
 * all is vector code. Predictions rest on estimates of the source, which each frame's dither narrows further.
 */
#ifndef DITHERCODEC_FRAME_ROWS_H
#define DITHERCODEC_FRAME_ROWS_H

#include "motion.h"
#include "row_filter.h"
#include "tabled_codes.h"

/* Each has a filter. Those of the even and the odd columns correct the mixed prediction. */
typedef enum { EVEN, ODD, IN_SPACE, IN_TIME, STAGES } Stage;

/* The even or the odd columns. `surprise` is the estimate less `mixed`, and `before` that of the channel before. */
typedef struct {
    int32_t *codes, *dither, *mixed, *spread, *prediction, *guess, *estimate, *miss, *surprise, *before;
} Half;

/* The first three lie in planes, where `estimate` and `miss` still hold the last frame from this row down.
 * A miss is the size of an estimate less its prediction. The `recent` ones fade from row to row. */
typedef struct {
    int32_t *estimate, *miss, *moved;
    int32_t *stays; /* all ones in a block that does */
    int32_t *in_space, *in_time, *mixed, *spread, *recent, *recent_in_space, *recent_in_time;
    Half halves[2];
    ptrdiff_t width, stride;
    int32_t one, top;
} Row;

#define EACH_COLUMN INDEPENDENT for (ptrdiff_t x = 0; x < row.width; x++)
#define EACH_OF_HALF INDEPENDENT for (ptrdiff_t x = 0; x < columns_in(row, stage); x++)

INLINE ptrdiff_t columns_in(Row row, Stage stage) { return stage <= ODD ? (row.width + 1 - stage) / 2 : row.width; }
INLINE int inputs_to(Stage stage) { return stage == EVEN ? 1 : stage == ODD ? 3 : stage == IN_SPACE ? 5 : 7; }
INLINE int32_t beside(const int32_t *middle) { return middle[-1] + middle[1]; }
INLINE int32_t around(const int32_t *middle) { return middle[-1] + middle[0] + middle[1]; }

/* Fills in a stage's inputs at `x`, and returns what its filter adds to. */
INLINE int32_t gather(Row row, Stage stage, ptrdiff_t x, int32_t *inputs) {
    ptrdiff_t up = -row.stride;
    const int32_t *north = row.estimate + x + up, *moved = row.moved + x;
    if (stage == IN_TIME) {
        inputs[0] = *north - moved[up];
        inputs[1] = beside(north) - beside(moved + up);
        inputs[2] = beside(moved) - 2 * *moved;
        inputs[3] = moved[up] - *moved;
        inputs[4] = moved[-up] - *moved;
        inputs[5] = beside(moved + up) - 2 * *moved;
        inputs[6] = beside(moved - up) - 2 * *moved;
        return *moved;
    }
    if (stage == IN_SPACE) {
        inputs[0] = north[-1] - *north;
        inputs[1] = north[1] - *north;
        inputs[2] = north[up] - *north;
        inputs[3] = north[-2] + north[2] - 2 * *north;
        inputs[4] = beside(north + up) - 2 * *north;
        return *north;
    }
    Half even = row.halves[EVEN];
    inputs[0] = row.halves[stage].before[x];
    if (stage == ODD) {
        inputs[1] = even.surprise[x] + even.surprise[x + 1];
        inputs[2] = even.before[x] + even.before[x + 1];
    }
    return row.halves[stage].mixed[x];
}

INLINE int32_t predict(Row row, Stage stage, const RowFilter *filter, ptrdiff_t x) {
    int32_t inputs[MOST_INPUTS], base = gather(row, stage, x, inputs);
    return clamp(base + filtered(filter, inputs, inputs_to(stage)), -row.one, row.top);
}

/* Once the row is done. */
INLINE void teach(Row row, Stage stage, RowFilter *filter) {
    const int32_t *estimate = stage <= ODD ? row.halves[stage].estimate : row.estimate;
    const int32_t *recent = stage == IN_TIME ? row.recent_in_time : row.recent_in_space;
    Lesson lesson;
    for (ptrdiff_t first = 0; first < columns_in(row, stage); first += LESSON_LENGTH) {
        ptrdiff_t length = MIN(LESSON_LENGTH, columns_in(row, stage) - first);
        INDEPENDENT for (ptrdiff_t i = 0; i < length; i++) {
            int32_t inputs[MOST_INPUTS], base = gather(row, stage, first + i, inputs);
            int32_t usual_miss = stage <= ODD ? row.halves[stage].spread[first + i] : recent[first + i];
            int32_t octave = log_bucket(usual_miss + 64, 0);
            UNROLLED for (int k = 0; k < inputs_to(stage); k++) lesson[k][i] = term(inputs[k], octave);
            lesson[inputs_to(stage)][i] = term(estimate[first + i] - base, octave);
        }
        learn_from(filter, lesson, inputs_to(stage), length);
    }
}

/* Each of these two gives `mixed`, and its `spread`: the error to expect. */
INLINE void predict_alone(Row row, const RowFilter *restrict filters) {
    EACH_COLUMN {
        const int32_t *north = row.estimate + x - row.stride;
        int32_t texture = abs(north[-1] - *north) + abs(north[1] - *north) + abs(north[-row.stride] - *north);
        row.mixed[x] = row.in_time[x] = row.in_space[x] = predict(row, IN_SPACE, filters + IN_SPACE, x);
        row.spread[x] = (2 * around(row.recent + x) + texture + (row.one >> 3)) >> 3;
    }
}

STEP void predict_with_past(Row row, const RowFilter *restrict filters) {
    EACH_COLUMN row.in_space[x] = predict(row, IN_SPACE, filters + IN_SPACE, x);
    EACH_COLUMN row.in_time[x] = predict(row, IN_TIME, filters + IN_TIME, x);
    EACH_COLUMN {
        int32_t worse = log_bucket(around(row.recent_in_time + x) + 12, 4);
        worse -= log_bucket(around(row.recent_in_space + x) + 12, 4);
        int32_t share_of_space = clamp(20 + worse, 0, 64);
        int32_t mixed = row.in_time[x] + (((row.in_space[x] - row.in_time[x]) * share_of_space + 32) >> 6);
        row.mixed[x] = choose(row.stays[x], row.moved[x], mixed);

        const int32_t *moved = row.moved + x;
        int32_t texture = abs(moved[-1] - moved[1]) + abs(moved[-row.stride] - moved[row.stride]);
        int32_t misses = 4 * around(row.recent + x) + around(row.miss + x) + row.miss[x + row.stride];
        row.spread[x] = ~row.stays[x] & (4 * misses + 3 * texture + 40 * abs(mixed - *moved) + 3 * row.one) >> 7;
    }
}

/* Hands a column to its half. The row lies at `start` in the chunk. */
INLINE void deal(int decoding, Row row, Stage stage, ptrdiff_t x, Chunk chunk, ptrdiff_t start, int32_t lost) {
    Half half = row.halves[stage];
    half.mixed[x] = row.mixed[2 * x + stage];
    half.spread[x] = row.spread[2 * x + stage];
    half.dither[x] = dither_in_256ths(chunk.dither[start + 2 * x + stage]) >> lost;
    if (!decoding) half.codes[x] = chunk.codes[start + 2 * x + stage] - chunk.low;
}

INLINE void code_half(TabledCoder *coder, int decoding, int cpu, Row row, Stage stage,
                      const RowFilter *restrict filter) {
    Half half = row.halves[stage], even = row.halves[EVEN];
    ptrdiff_t count = columns_in(row, stage);
    EACH_OF_HALF {
        if (stage == ODD) half.spread[x] = (18 * half.spread[x] + 5 * (even.miss[x] + even.miss[x + 1])) >> 5;
        half.prediction[x] = predict(row, stage, filter, x);
        half.guess[x] = half.prediction[x] + half.dither[x];
    }
    for (ptrdiff_t x = 0; x < count; x += LANES) {
        uint32_t present = first_lanes((int32_t)MIN(LANES, count - x));
        code_lanes(coder, decoding, cpu, half.codes + x, half.guess + x, half.spread + x, present, EVEN_CONTEXTS);
    }
    /* Most errors are far smaller than a few. So the estimate lies between a sure prediction's and a doubtful one's. */
    EACH_OF_HALF {
        int32_t output = half.codes[x] * row.one - half.dither[x], reach = row.one / 2;
        int32_t sure = clamp(half.prediction[x], output - reach, output + reach);
        int32_t doubtful = refine(half.prediction[x], output, reach, (30 * half.spread[x] + (row.one >> 2)) >> 3);
        half.estimate[x] = (sure + doubtful + 1) >> 1;
        half.miss[x] = abs(half.estimate[x] - half.prediction[x]);
        half.surprise[x] = half.estimate[x] - half.mixed[x];
    }
    if (stage == EVEN) extend_row(half.surprise, count, 1), extend_row(half.miss, count, 1);
}

INLINE void weave(int32_t *restrict whole, const int32_t *even, const int32_t *odd, ptrdiff_t width, int32_t plus) {
    for (ptrdiff_t x = 0; x < width / 2; x++) whole[2 * x] = even[x] + plus, whole[2 * x + 1] = odd[x] + plus;
    if (width & 1) whole[width - 1] = even[width / 2] + plus;
}

/* Once it has been predicted. */
STEP void code_whole(TabledCoder *coder, int decoding, int cpu, Row row, const RowFilter *filters, Chunk chunk,
                     ptrdiff_t start) {
    int32_t lost = coder->lost;
    INDEPENDENT for (ptrdiff_t x = 0; x < row.width / 2; x++) {
        deal(decoding, row, EVEN, x, chunk, start, lost);
        deal(decoding, row, ODD, x, chunk, start, lost);
    }
    if (row.width & 1) deal(decoding, row, EVEN, row.width / 2, chunk, start, lost);
    code_half(coder, decoding, cpu, row, EVEN, filters + EVEN);
    code_half(coder, decoding, cpu, row, ODD, filters + ODD);

    Half even = row.halves[EVEN], odd = row.halves[ODD];
    if (decoding) weave(chunk.codes + start, even.codes, odd.codes, row.width, chunk.low);
    weave(row.estimate, even.estimate, odd.estimate, row.width, 0);
    weave(row.miss, even.miss, odd.miss, row.width, 0);
    extend_row(row.estimate, row.width, 2);
    extend_row(row.miss, row.width, 1);
    EACH_COLUMN {
        row.recent[x] = (row.recent[x] + around(row.miss + x)) >> 2;
        row.recent_in_space[x] = (row.recent_in_space[x] >> 1) + abs(row.estimate[x] - row.in_space[x]);
        row.recent_in_time[x] = (row.recent_in_time[x] >> 1) + abs(row.estimate[x] - row.in_time[x]);
    }
}

#endif
