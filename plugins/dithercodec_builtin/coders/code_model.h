/* The probability of a code, given a guess at source + dither. Both `context` models end here.
 *
 * The candidates are tried in order of their distance from the guess, each as one yes-or-no decision.
 * The odds of "yes" are additive: every context owns one logit for each rank, the logits are summed,
 * and each is then nudged towards the outcome. That is online logistic regression, in integers.
 *
 * Samples come in batches of independent lanes, so that all but the decisions themselves is vector code.
 * Sums that hostile data could overflow are unsigned, and wrap.
 */
#ifndef DITHERCODEC_CODE_MODEL_H
#define DITHERCODEC_CODE_MODEL_H

#include "fixed_point.h"
#include "range_coder.h"

enum {
    RANKS = 16,                     /* further candidates are escaped */
    LOGIT_BITS = 18,                /* a logit is log2 of the odds, with this many bits of fraction */
    CURVE_BITS = 6,                 /* the logistic curve is tabulated at 64 points to a bit... */
    CURVE_REACH = 14 << CURVE_BITS, /* ...up to odds of 2^14 to 1 */
    MOST_LANES = 32,
    MOST_CONTEXTS = 3, /* of one sample */
    CONTEXTS = 2704,   /* to choose from */
};

typedef struct {
    uint16_t curve[2 * CURVE_REACH + 1];
    uint32_t logits[RANKS][CONTEXTS];
    int32_t rounds[RANKS]; /* how often each rank has been tried; learning slows down with it */
    int32_t low, highest;  /* inside a model, codes run from 0 to `highest` */
    int32_t lost_bits;     /* its values are in steps with 8 - lost_bits bits of fraction */
    int32_t calm;          /* learning slows down by so many more octaves, where the odds never change */
} CodeModel;

/* Where errors span many steps, candidates are groups of 2^coarseness codes, whose fine bits go uncoded. */
typedef struct {
    int32_t code[MOST_LANES], coarseness[MOST_LANES], contexts[MOST_CONTEXTS][MOST_LANES];
    int32_t nearest[MOST_LANES];       /* the candidate of rank 0 */
    int32_t side[MOST_LANES];          /* +1 or -1: where that of rank 1 lies */
    int32_t lean[MOST_LANES];          /* how far the guess leans towards it: 0 to 127, where 128 is half way */
    int32_t size[MOST_LANES];          /* the expected error in candidates, on a logarithmic scale from 0 to 31 */
    int32_t active[MOST_LANES], count; /* the lanes that have a sample */
} Batch;

static void start_model(CodeModel *model, int32_t low, int32_t highest, int32_t lost_bits) {
    uint64_t odds_against = 1ull << 30;
    for (int i = 0; i <= CURVE_REACH; i++) {
        uint32_t probability = (uint32_t)((1ull << 46) / ((1ull << 30) + odds_against));
        model->curve[CURVE_REACH + i] = (uint16_t)probability;
        model->curve[CURVE_REACH - i] = (uint16_t)(65536 - probability);
        odds_against = odds_against * 1062175491 >> 30; /* 2^(-1/64) */
    }
    model->low = low;
    model->highest = highest;
    model->lost_bits = lost_bits;
}

/* Aims lane i at prediction + dither, given the error to expect. All three are in the model's units. */
INLINE void aim(Batch *restrict batch, ptrdiff_t i, int32_t guess, int32_t spread, int32_t lost, int32_t highest) {
    int32_t one = 256 >> lost, coarseness = log_bucket(spread * 3 >> (9 - lost), 0);
    int32_t above_edge = clamp(guess + one / 2, 0, highest * one + one - 1);
    int32_t fraction = (uint32_t)above_edge << lost >> coarseness & 255;
    batch->coarseness[i] = coarseness;
    batch->nearest[i] = above_edge >> (8 - lost) >> coarseness;
    batch->side[i] = (fraction >> 6 & 2) - 1;
    batch->lean[i] = MAX(fraction - 128, 127 - fraction);
    batch->size[i] = MIN(log_bucket(spread >> coarseness << lost >> 1, 2), 31);
}

/* One decision for each open lane; those that say "no" stay open, and their number is returned. All the
 * probabilities are taken first, so that a lane need not wait for what the one before it teaches. */
INLINE ptrdiff_t decide(CodeModel *restrict model, RangeCoder *restrict coder, int decoding,
                        const Batch *restrict batch, int contexts, int rank, int32_t *restrict ranks,
                        int32_t *restrict open, ptrdiff_t count) {
    uint32_t *logits = model->logits[rank];
    int32_t probabilities[MOST_LANES];
    model->rounds[rank] += model->rounds[rank] < 1 << 30;
    int32_t patience = 1024 >> model->calm;
    int32_t rate = (160 >> model->calm) + 1536 * patience / (patience + model->rounds[rank]);
    for (ptrdiff_t j = 0; j < count; j++) {
        uint32_t sum = 0;
        for (int k = 0; k < contexts; k++) sum += logits[batch->contexts[k][open[j]]];
        int32_t point = clamp((int32_t)sum >> (LOGIT_BITS - CURVE_BITS), -CURVE_REACH, CURVE_REACH);
        probabilities[j] = model->curve[CURVE_REACH + point];
    }
    ptrdiff_t left = 0;
    for (ptrdiff_t j = 0; j < count; j++) {
        ptrdiff_t i = open[left] = open[j];
        int yes = code_decision(coder, decoding, (uint32_t)probabilities[j], ranks[i] == rank);
        uint32_t nudge = (uint32_t)(((yes << PROBABILITY_BITS) - probabilities[j]) * rate >> 10);
        for (int k = 0; k < contexts; k++) logits[batch->contexts[k][i]] += nudge;
        if (decoding) ranks[i] = rank;
        left += !yes;
    }
    return left;
}

/* An Elias gamma code for the rare rank of RANKS or more. The result is below 2^29 whatever the data. */
INLINE int32_t code_escape(RangeCoder *coder, int decoding, int32_t rank) {
    uint32_t value = (uint32_t)(rank - RANKS + 1);
    int length = 0;
    while (length < 27 && code_bits(coder, decoding, 1, value >> (length + 1) != 0)) length++;
    return (int32_t)(1u << length | code_bits(coder, decoding, length, value)) + RANKS - 1;
}

/* Codes the active lanes rank by rank, which takes one unpredictable branch for each rank, not each lane. */
INLINE void code_batch(CodeModel *restrict model, RangeCoder *restrict coder, int decoding, Batch *restrict batch,
                       ptrdiff_t lanes, int contexts) {
    int32_t ranks[MOST_LANES], fine[MOST_LANES], open[MOST_LANES], any_coarse = 0, highest = model->highest;
    for (ptrdiff_t i = 0; i < lanes; i++) {
        int32_t distance = ((batch->code[i] >> batch->coarseness[i]) - batch->nearest[i]) * batch->side[i];
        ranks[i] = decoding ? 0 : MAX(2 * distance - 1, -2 * distance);
        fine[i] = 0;
        open[i] = batch->active[i];
        any_coarse |= batch->coarseness[i];
    }
    ptrdiff_t count = batch->count;
    for (int rank = 0; rank < RANKS && count > 0; rank++)
        count = decide(model, coder, decoding, batch, contexts, rank, ranks, open, count);
    for (ptrdiff_t j = 0; j < count; j++) ranks[open[j]] = code_escape(coder, decoding, ranks[open[j]]);
    for (ptrdiff_t j = 0; any_coarse && j < batch->count; j++) {
        int32_t i = batch->active[j];
        fine[i] = (int32_t)code_bits(coder, decoding, batch->coarseness[i], (uint32_t)batch->code[i]);
    }
    for (ptrdiff_t i = 0; decoding && i < lanes; i++) {
        int32_t distance = (2 * (ranks[i] & 1) - 1) * ((ranks[i] + 1) >> 1), coarseness = batch->coarseness[i];
        int32_t group = clamp(batch->nearest[i] + batch->side[i] * distance, 0, highest >> coarseness);
        batch->code[i] = MIN((group << coarseness) + fine[i], highest);
    }
}

#endif
