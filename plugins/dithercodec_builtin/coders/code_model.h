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
#include "lanes.h"
#include "range_coder.h"

enum {
    RANKS = 16,                     /* further candidates are escaped */
    LOGIT_BITS = 18,                /* a logit is log2 of the odds, with this many bits of fraction */
    CURVE_BITS = 6,                 /* the logistic curve is tabulated at 64 points to a bit... */
    CURVE_REACH = 14 << CURVE_BITS, /* ...up to odds of 2^14 to 1 */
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
    int32_t code[LANES], coarseness[LANES];
    uint32_t contexts[MOST_CONTEXTS][LANES];
    int32_t nearest[LANES]; /* the first code of the candidate of rank 0 */
    int32_t flip[LANES];    /* all ones if that of rank 1 lies below it */
    int32_t ranks[LANES], fine[LANES];
    uint32_t active; /* the set of lanes that have a sample */
} Batch;

/* What a lane's contexts are made from. */
typedef struct {
    int32_t lean; /* how far the guess leans towards the second candidate: 0 to 127, where 128 is half way */
    int32_t size; /* the expected error in candidates, on a logarithmic scale from 0 to 31 */
} Aim;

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
INLINE Aim aim(int cpu, Batch *restrict batch, ptrdiff_t i, int32_t guess, int32_t spread, int32_t lost,
               int32_t highest) {
    int32_t one = 256 >> lost, coarseness = log_bucket(spread * 3 >> (9 - lost), 0);
    int32_t above_edge = clamp(guess + one / 2, 0, highest * one + one - 1);
    int32_t fraction = shifted_down(cpu, (int32_t)((uint32_t)above_edge << lost), coarseness) & 255;
    int32_t relative = shifted_down(cpu, spread, coarseness) << lost >> 1;
    batch->coarseness[i] = coarseness;
    batch->nearest[i] = above_edge >> (8 - lost) & -power_of_two(cpu, coarseness);
    batch->flip[i] = -(fraction < 128);
    return (Aim){(fraction ^ batch->flip[i]) & 127, MIN(log_bucket(relative, 2), 31)};
}

/* Begins another round of decisions at a rank, and returns the rate at which they teach. */
INLINE int32_t next_round(CodeModel *model, int rank) {
    int32_t patience = 1024 >> model->calm, rounds = model->rounds[rank] += model->rounds[rank] < 1 << 30;
    return (160 >> model->calm) + 1536 * patience / (patience + rounds);
}

INLINE uint32_t logit_of(const uint32_t *logits, const Batch *batch, int contexts, size_t i) {
    uint32_t sum = 0;
    UNROLLED for (int k = 0; k < contexts; k++) sum += logits[batch->contexts[k][i]];
    return sum;
}

INLINE uint32_t point_on_curve(uint32_t logit) {
    return (uint32_t)(CURVE_REACH + clamp((int32_t)logit >> (LOGIT_BITS - CURVE_BITS), -CURVE_REACH, CURVE_REACH));
}

/* Lane i says whether this is its rank, and its logits learn from that. Returns the surprise, negative for "no". */
INLINE int32_t decide(RangeCoder *restrict coder, int decoding, uint32_t *restrict logits, const Batch *restrict batch,
                      int contexts, size_t i, int rank, int32_t probability, int32_t rate) {
    int32_t yes = code_decision(coder, decoding, (uint32_t)probability, batch->ranks[i] == rank);
    int32_t surprise = (yes & 1 << PROBABILITY_BITS) - probability;
    UNROLLED for (int k = 0; k < contexts; k++) logits[batch->contexts[k][i]] += (uint32_t)(surprise * rate >> 10);
    return surprise;
}

/* A round for the `open` lanes. Returns those that say "no". All the probabilities are taken first, so that a lane
 * need not wait for what the one before it teaches. */
INLINE uint32_t play_round(CodeModel *restrict model, RangeCoder *restrict coder, int decoding, Batch *restrict batch,
                           int contexts, int rank, uint32_t open) {
    uint32_t *logits = model->logits[rank], left = 0;
    int32_t probabilities[LANES], rate = next_round(model, rank);
    EACH_LANE_OF(open) probabilities[i] = model->curve[point_on_curve(logit_of(logits, batch, contexts, i))];
    EACH_LANE_OF(open) {
        int32_t surprise = decide(coder, decoding, logits, batch, contexts, i, rank, probabilities[i], rate);
        left |= (uint32_t)surprise >> 31 << i;
        if (decoding) batch->ranks[i] = rank;
    }
    return left;
}

/* The same for rank 0 of a full batch. That is most of all decisions, and here some of their work is vector code. */
INLINE uint32_t play_full_round(CodeModel *restrict model, RangeCoder *restrict coder, int decoding,
                                Batch *restrict batch, size_t lanes, int contexts) {
    uint32_t *logits = model->logits[0], points[LANES], left = 0;
    int32_t surprises[LANES], rate = next_round(model, 0);
    UNROLLED for (size_t i = 0; barrier(), i < lanes; i++) points[i] = logit_of(logits, batch, contexts, i);
    ROLLED for (size_t i = 0; i < lanes; i++) points[i] = point_on_curve(points[i]);
    ROLLED for (size_t i = 0; i < lanes; i++)
        surprises[i] = decide(coder, decoding, logits, batch, contexts, i, 0, model->curve[points[i]], rate);
    ROLLED for (size_t i = 0; i < lanes; i++) {
        left |= lane_if(surprises[i] < 0, i);
        if (decoding) batch->ranks[i] = surprises[i] < 0;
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

/* Rank by rank, which takes one unpredictable branch for each rank, not each lane. */
INLINE void code_ranks(CodeModel *restrict model, RangeCoder *restrict coder, int decoding, Batch *restrict batch,
                       int lanes, int contexts) {
    uint32_t open = batch->active;
    int is_full = open == first_lanes(lanes);
    if (is_full) open = play_full_round(model, coder, decoding, batch, (size_t)lanes, contexts);
    else if (decoding) memset(batch->ranks, 0, (size_t)lanes * sizeof *batch->ranks);
    for (int rank = is_full; rank < RANKS && open; rank++)
        open = play_round(model, coder, decoding, batch, contexts, rank, open);
    EACH_LANE_OF(open) {
        /* A rank beyond all codes is cut back to where its distance still fits. */
        int32_t rank = code_escape(coder, decoding, batch->ranks[i]);
        batch->ranks[i] = MIN(rank, 2 * (model->highest >> batch->coarseness[i]) + (rank & 1));
    }
}

/* Codes the active ones among the first `lanes`. */
STEP void code_batch(CodeModel *restrict model, RangeCoder *restrict shared, int decoding, int cpu,
                     Batch *restrict batch, int lanes, int contexts) {
    RangeCoder coder = *shared; /* a copy stays in registers */
    int32_t highest = model->highest;
    uint32_t coarse = 0;
    INDEPENDENT ROLLED for (ptrdiff_t i = 0; i < lanes; i++) {
        int32_t distance = signed_down(cpu, batch->code[i] - batch->nearest[i], batch->coarseness[i]);
        distance = negated_if(batch->flip[i], distance);
        if (!decoding) batch->ranks[i] = MAX(2 * distance - 1, -2 * distance);
        coarse |= lane_if(batch->coarseness[i] > 0, i);
    }
    code_ranks(model, &coder, decoding, batch, lanes, contexts);
    EACH_LANE_OF(coarse & batch->active)
        batch->fine[i] = (int32_t)code_bits(&coder, decoding, batch->coarseness[i], (uint32_t)batch->code[i]);
    *shared = coder;
    if (!decoding) return;
    INDEPENDENT ROLLED for (ptrdiff_t i = 0; i < lanes; i++) {
        int32_t rank = batch->ranks[i], group = power_of_two(cpu, batch->coarseness[i]), is_even = (rank & 1) - 1;
        int32_t distance = negated_if(batch->flip[i] ^ is_even, shifted_up(cpu, (rank + 1) >> 1, batch->coarseness[i]));
        int32_t fine = has_lane(coarse & batch->active, i) & batch->fine[i];
        batch->code[i] = MIN(clamp(batch->nearest[i] + distance, 0, highest & -group) + fine, highest);
    }
}

#endif
