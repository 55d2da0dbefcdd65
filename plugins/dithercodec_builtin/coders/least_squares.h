/* How the encoder finds a block's filters: weighted least squares, rounded to the digits that pay for themselves.
 *
 * This is floating point, but uses no library function and sums in a fixed order, so every CPU finds the same.
 * Time runs backwards in its arrays: the samples that predict one lie right after it.
 */
#ifndef DITHERCODEC_LEAST_SQUARES_H
#define DITHERCODEC_LEAST_SQUARES_H

#include <math.h>

#include "stored_filter.h"

enum { MOST_CHANNELS = 2, MOST_FRAMES = 2048, SPELL = 128, VECTOR = 8, LAGS = TAPS + VECTOR };

typedef struct {
    double samples[MOST_CHANNELS * MOST_FRAMES + LAGS + VECTOR]; /* codes less their dither, the newest first */
    double products[LAGS][LAGS]; /* the upper half of the sum of importance * samples[t + i] * samples[t + j] */
    double factor[TAPS][LAGS];   /* Cholesky's, of the taps' products; after them, those with the sample itself */
    double unexplained;          /* by all the taps */
    double importance;           /* summed over the frames */
    ptrdiff_t frames;
    int taps; /* TAPS, or half of that */
} Solver;

/* Loud passages are coded with wide distributions, so their errors count for less. Loudness is judged by the
 * second difference, which is cheap and about as white as the error. */
INLINE double importance_of(const double *samples, ptrdiff_t count, int channels) {
    double sums[VECTOR] = {0}, sum = 0;
    for (const double *x = samples; x < samples + count; x += VECTOR)
        ROLLED for (int k = 0; k < VECTOR; k++) sums[k] += fabs(x[k] - 2 * x[k + channels] + x[k + 2 * channels]);
    for (int k = 0; k < VECTOR; k++) sum += sums[k];
    double size = sum / (double)count + 0.5;
    return 1 / (size * size);
}

INLINE void add_scaled(double *restrict sums, double scale, const double *restrict values, int from, int to) {
    ROLLED for (int j = from; j < to; j++) sums[j] += scale * values[j];
}

/* Adds `scale` times the sum over `count` rows, `stride` apart, of a row's entry `pivot` times the row. */
INLINE void add_products(double *restrict sums, double scale, const double *restrict rows, ptrdiff_t count,
                         ptrdiff_t stride, int pivot, int from, int to) {
    ptrdiff_t k = 0;
    for (; k + 8 <= count; k += 8, rows += 8 * stride)
        ROLLED for (int j = from; j < to; j++) {
            double sum = 0;
            UNROLLED for (int row = 0; row < 8; row++) sum += rows[row * stride + pivot] * rows[row * stride + j];
            sums[j] += scale * sum;
        }
    for (; k < count; k++, rows += stride) add_scaled(sums, scale * rows[pivot], rows, from, to);
}

/* Takes in a block that has `past` frames before it. Only one row for each channel is summed over time. Each other
 * product is the one a frame up its diagonal, but for the frames at which the importance changes. */
INLINE void correlate(Solver *restrict solver, const int32_t *codes, const float *dither, ptrdiff_t past,
                      ptrdiff_t frames, int channels) {
    int taps = solver->taps;
    double *oldest = solver->samples + frames * channels - 1, before = 0;
    memset(oldest + 1, 0, (LAGS + VECTOR) * sizeof *oldest);
    for (ptrdiff_t j = -MIN(past * channels, taps); j < frames * channels; j++)
        oldest[-j] = (double)codes[j] - dither[j];
    memset(solver->products, 0, sizeof solver->products);
    solver->importance = 0;
    solver->frames = frames;
    for (ptrdiff_t start = 0; start < frames + SPELL; start += SPELL) {
        ptrdiff_t length = clamp64(frames - start, 0, SPELL);
        const double *spell = solver->samples + MIN(start, frames) * channels;
        double importance = length ? importance_of(spell, length * channels, channels) : 0;
        for (int i = 0; i < taps; i++)
            add_scaled(solver->products[i + channels] + channels, (before - importance) * spell[i], spell,
                       i / VECTOR * VECTOR, taps);
        for (int i = 0; i < channels; i++)
            add_products(solver->products[i], importance, spell, length, channels, i, 0, taps + VECTOR);
        solver->importance += importance * (double)length;
        before = importance;
    }
    for (int i = 0; i < taps; i++)
        add_scaled(solver->products[i + channels] + channels, 1, solver->products[i], i, taps);
}

/* For the channel at `lag` in its frame. A trace of noise on the diagonal keeps silence and copies solvable. */
INLINE void factorise(Solver *restrict solver, int lag) {
    int taps = solver->taps;
    double noise = 1e-3 * solver->importance + 1e-14 * solver->products[lag + 1][lag + 1];
    solver->unexplained = solver->products[lag][lag];
    for (int i = 0; i < taps; i++) {
        double row[LAGS] = {0};
        int first = i / VECTOR * VECTOR;
        for (int j = first; j < taps; j++) row[j] = solver->products[lag + 1 + i][lag + 1 + j];
        row[taps] = solver->products[lag][lag + 1 + i];
        add_products(row, -1, *solver->factor, i, LAGS, i, first, taps + VECTOR);
        row[i] = MAX(row[i], 0) + noise;
        double scale = 1 / sqrt(row[i]);
        for (int j = first; j < taps + VECTOR; j++) solver->factor[i][j] = j < i ? 0 : row[j] * scale;
        solver->unexplained -= solver->factor[i][taps] * solver->factor[i][taps];
    }
    solver->unexplained = MAX(solver->unexplained, 0) + 10 * noise;
}

/* frames / 2 * log2(more / less), as nearly as a choice between the two needs it. */
INLINE double bits_between(const Solver *solver, double more, double less) {
    return (double)solver->frames * 1.4427 * (more - less) / (more + less);
}

/* `wanted` is what each row of the factor has to make up. A tap that gains less than it costs is left out. */
static int32_t best_order(const Solver *solver, const double *wanted) {
    double error = solver->unexplained, lost = 0, least = 0;
    int32_t order = solver->taps;
    for (int tap = solver->taps - 1; tap >= 0; tap--) {
        double without = error + wanted[tap] * wanted[tap];
        lost += bits_between(solver, without, error) - 3.5;
        error = without;
        if (lost < least) least = lost, order = tap;
    }
    return order;
}

/* Rounding a weight should cost about as many bits as one more bit of it would. */
static void choose_shifts(const Solver *solver, Filter *filter) {
    double affordable = 24 * solver->unexplained / (double)solver->frames;
    for (int first = 0, stop; first < filter->order; first = stop) {
        double power = 0;
        for (stop = first; stop < filter->order && (stop == first || !begins_band(stop)); stop++)
            power += solver->factor[stop][stop] * solver->factor[stop][stop];
        double step = sqrt(affordable * (stop - first) / power) * (1 << WEIGHT_BITS);
        for (int tap = first; tap < stop; tap++) filter->shifts[tap] = log_bucket((int32_t)MIN(step, 1 << 20), 0);
    }
}

/* Rounds the last weight first, so that those before it make up for its error. Returns the error of the filter. */
static double fit(const Solver *solver, const int32_t *former, Filter *filter) {
    double wanted[TAPS], error = solver->unexplained, unit = 1.0 / (1 << WEIGHT_BITS);
    for (int i = 0; i < solver->taps; i++) wanted[i] = solver->factor[i][solver->taps];
    for (int tap = 0; filter->amends && tap < solver->taps; tap++)
        for (int i = 0; i <= tap; i++) wanted[i] -= solver->factor[i][tap] * (former[tap] * unit);
    filter->order = best_order(solver, wanted);
    choose_shifts(solver, filter);
    for (int tap = solver->taps - 1; tap >= 0; tap--) {
        if (tap < filter->order) {
            double step = (1 << filter->shifts[tap]) * unit, most = MIN(LARGEST_DIGIT, 1 << (30 - filter->shifts[tap]));
            double digit = wanted[tap] / (solver->factor[tap][tap] * step);
            digit = MIN(MAX(digit, -most), most);
            filter->digits[tap] = (int32_t)(digit + (digit < 0 ? -0.45 : 0.45));
            for (int i = 0; i <= tap; i++) wanted[i] -= solver->factor[i][tap] * (filter->digits[tap] * step);
        }
        error += wanted[tap] * wanted[tap];
    }
    return error;
}

static double stored_bits(Filter *filter) {
    uint8_t bytes[SLACK];
    BitStream stream = {bytes, SLACK, bytes[0] = 0};
    pass_filter(&stream, 0, filter);
    return (double)stream.position;
}

/* The better of a fresh filter and one that amends the `former` weights. Returns its mean error. */
INLINE double solve(Solver *solver, int lag, const int32_t *former, Filter *filter) {
    Filter fresh = {.amends = 0}, amending = {.amends = 1};
    factorise(solver, lag);
    double fresh_error = fit(solver, former, &fresh), amended_error = fit(solver, former, &amending);
    int amends = bits_between(solver, fresh_error, amended_error) + stored_bits(&fresh) > stored_bits(&amending);
    *filter = amends ? amending : fresh;
    return 0.8 * sqrt((amends ? amended_error : fresh_error) / solver->importance);
}

#endif
