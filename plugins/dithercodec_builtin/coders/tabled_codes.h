/* A code as its rank among the candidates around a guess at source + dither. All tabled models end here.
 *
 * The rank's context is the error to expect, and how far the guess leans towards the second candidate.
 * Where errors span many steps, candidates are groups of 2^coarseness codes, whose fine bits are stored plainly.
 */
#ifndef DITHERCODEC_TABLED_CODES_H
#define DITHERCODEC_TABLED_CODES_H

#include "arena.h"
#include "rank_reader.h"
#include "rank_writer.h"
#include "runs.h"

enum {
    ABSENT = TABLES - 1, /* the context of a lane that has no sample */
    LARGEST_SIZE = 444,  /* the least that falls into the last of the 28 buckets of the error to expect */
};

/* How sizes and leans become contexts. Where a code costs little, the odds change fastest with the leans near half way,
 * and storing the tables is a fair part of the cost. So THRIFTY contexts square the lean, and have half the sizes. */
typedef enum { EVEN_CONTEXTS, THRIFTY_CONTEXTS } Contexts;

/* A chunk's codes, its dither, and the two streams of its data. A row of sound is one channel or a pair. */
typedef struct {
    int32_t *codes;
    const float *dither;
    ptrdiff_t rows, width, channels;
    int32_t low, highest; /* inside a model, codes run from 0 to `highest` */
    BitStream plain, ranked;
} Chunk;

/* The candidates of the present step. */
typedef struct {
    int32_t nearest[LANES]; /* the first code of that of rank 0 */
    int32_t flip[LANES];    /* all ones if that of rank 1 lies above it */
    int32_t coarseness[LANES], contexts[LANES], ranks[LANES], fine[LANES];
} Candidates;

typedef struct {
    Candidates step;
    RankCoder ranks;
    BitStream plain;
    int32_t highest, lost;
} TabledCoder;

enum { DONE, UNFIT, NO_MEMORY }; /* data is unfit if it is damaged, or too long for its buffers */

/* What `start_tabled` takes, which must be the last that is taken from its arena. */
INLINE size_t tabled_size(int decoding, ptrdiff_t steps) {
    return sizeof(TabledCoder) + (decoding ? 0 : (size_t)(steps * LANES) * sizeof(uint16_t));
}

static TabledCoder *start_tabled(Arena *arena, int decoding, const Chunk *chunk, int32_t lost) {
    TabledCoder *coder = zeros(arena, sizeof *coder);
    coder->ranks.tokens = piece(arena, 0);
    coder->ranks.stream = chunk->ranked;
    coder->plain = chunk->plain;
    coder->highest = chunk->highest;
    coder->lost = lost;
    if (decoding) start_reading_ranks(&coder->ranks);
    return coder;
}

INLINE int finish_tabled(TabledCoder *coder, int decoding, Chunk *chunk) {
    if (!decoding) write_ranks(&coder->ranks);
    chunk->plain = coder->plain;
    chunk->ranked = coder->ranks.stream;
    int fits = decoding ? finish_reading_ranks(&coder->ranks) && bytes_used(&chunk->plain) == chunk->plain.size
                        : !is_overrun(&chunk->plain) && !is_overrun(&chunk->ranked);
    return fits ? DONE : UNFIT;
}

/* A step is `usual` if no lane is coarse. Most of a photo's are, and take half the work. */
INLINE int is_usual(const TabledCoder *restrict coder, const int32_t *restrict spread) {
    int32_t any = 0;
    EACH_LANE any |= spread[i];
    return any >> (9 - coder->lost) < 2;
}

INLINE int32_t context_of(int cpu, Contexts contexts, int32_t size, int32_t lean) {
    if (contexts == THRIFTY_CONTEXTS) size &= ~1, lean = lean * lean >> 7;
    return 8 * size + short_down(cpu, lean, MAX(4, size >> 2));
}

/* Finds the candidates and the contexts. In encoding it also finds the ranks. */
INLINE void aim_lanes(TabledCoder *restrict coder, int decoding, int cpu, int usual, const int32_t *restrict code,
                      const int32_t *restrict guess, const int32_t *restrict spread, uint32_t present,
                      Contexts contexts) {
    Candidates *step = &coder->step;
    int32_t lost = coder->lost, one = 256 >> lost, top = coder->highest * one + one - 1;
    EACH_LANE {
        int32_t above_edge = clamp(guess[i] + one / 2, 0, top);
        int32_t shift = usual ? 0 : has_lane(present, i) & log_bucket(MAX((spread[i] >> (9 - lost)) - 1, 0), 0);
        int32_t fraction = (int32_t)((uint32_t)shifted_down(cpu, above_edge, shift) << lost << 24); /* of 2^32 */
        int32_t size = log_bucket(MIN(shifted_down(cpu, spread[i], shift) << lost >> 1, LARGEST_SIZE), 2);
        int32_t nearest = step->nearest[i] = above_edge >> (8 - lost) & -power_of_two(cpu, shift);
        int32_t flip = step->flip[i] = fraction >> 31; /* ranks go down first, unless the guess leans up */
        step->contexts[i] = context_of(cpu, contexts, size, (fraction ^ ~flip) >> 24 & 127);
        if (!usual) step->coarseness[i] = shift;
        if (decoding) continue;
        step->ranks[i] = (int32_t)zigzag((uint32_t)negated_if(flip, signed_down(cpu, code[i] - nearest, shift)));
    }
}

/* A lane without a sample has rank 0, in a context of its own where that costs nothing. */
INLINE void excuse_absent(Candidates *restrict step, int decoding, uint32_t present, int32_t *restrict code) {
    EACH_LANE {
        step->contexts[i] = choose(has_lane(present, i), step->contexts[i], ABSENT);
        if (decoding) continue;
        step->ranks[i] &= has_lane(present, i);
        code[i] = choose(has_lane(present, i), code[i], step->nearest[i]);
    }
}

/* How far lane i's rank lies beyond an escape. A rank beyond all codes is cut back to where its distance still fits. */
SHARED void pass_escape(TabledCoder *coder, int decoding, size_t i) {
    Candidates *step = &coder->step;
    uint32_t beyond = pass_number(&coder->plain, decoding, 5, (uint32_t)(step->ranks[i] - ESCAPE));
    int32_t rank = ESCAPE + (int32_t)MIN(beyond, 1u << 28);
    step->ranks[i] = MIN(rank, 2 * (coder->highest >> step->coarseness[i]) + (rank & 1));
}

/* What is stored plainly, lane by lane: the fine bits, and what follows an escape. */
INLINE void pass_plain(TabledCoder *restrict coder, int decoding, int usual, int has_escapes,
                       const int32_t *restrict code) {
    Candidates *step = &coder->step;
    uint32_t coarse = 0, escapes = 0;
    EACH_LANE {
        step->coarseness[i] &= usual - 1;
        step->fine[i] = decoding ? step->coarseness[i] : code[i]; /* so 0, unless it is read below */
        coarse |= lane_if(step->coarseness[i] > 0, i);
    }
    if (has_escapes) EACH_LANE escapes |= lane_if(step->ranks[i] >= ESCAPE, i);
    EACH_LANE_OF(escapes) {
        uint32_t so_far = first_lanes((int32_t)i + 1);
        pass_bits_of_lanes(&coder->plain, decoding, coarse & so_far, step->coarseness, step->fine);
        pass_escape(coder, decoding, i);
        coarse &= ~so_far;
    }
    pass_bits_of_lanes(&coder->plain, decoding, coarse, step->coarseness, step->fine);
    hold_back(&coder->plain);
}

INLINE void find_codes(const TabledCoder *restrict coder, int cpu, int has_plain, int32_t *restrict code) {
    const Candidates *step = &coder->step;
    int32_t highest = coder->highest;
    EACH_LANE {
        int32_t shift = has_plain ? step->coarseness[i] : 0, last = highest & -power_of_two(cpu, shift);
        int32_t distance = negated_if(step->flip[i], (int32_t)unzigzag((uint32_t)step->ranks[i]));
        int32_t first = clamp(step->nearest[i] + shifted_up(cpu, distance, shift), 0, last);
        code[i] = has_plain ? MIN(first + step->fine[i], highest) : first;
    }
}

/* Codes the lanes that are `present`. The others get the code that lies nearest to their guess. */
STEP void code_lanes(TabledCoder *restrict coder, int decoding, int cpu, int32_t *restrict code,
                     const int32_t *restrict guess, const int32_t *restrict spread, uint32_t present,
                     Contexts contexts) {
    Candidates *step = &coder->step;
    int usual = is_usual(coder, spread);
    if (usual) aim_lanes(coder, decoding, cpu, 1, code, guess, spread, present, contexts);
    else aim_lanes(coder, decoding, cpu, 0, code, guess, spread, present, contexts);
    if (present != first_lanes(LANES)) excuse_absent(step, decoding, present, code);
    int has_escapes = decoding ? read_ranks(&coder->ranks, cpu, step->contexts, step->ranks)
                               : note_ranks(&coder->ranks, step->contexts, step->ranks);
    if (usual && !has_escapes) {
        if (decoding) find_codes(coder, cpu, 0, code);
    } else {
        pass_plain(coder, decoding, usual, has_escapes, code);
        if (decoding) find_codes(coder, cpu, 1, code);
    }
}

#endif
