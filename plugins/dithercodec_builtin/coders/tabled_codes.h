/* A code as its rank among the candidates around a guess at source + dither. All tabled models end here.
 *
 * The rank's context is the error to expect, and how far the guess leans towards the second candidate.
 * Where errors span many steps, candidates are groups of 2^coarseness codes, whose fine bits are stored plainly.
 */
#ifndef DITHERCODEC_TABLED_CODES_H
#define DITHERCODEC_TABLED_CODES_H

#include "arena.h"
#include "lanes.h"
#include "rank_tables.h"

enum { ESCAPE = RANKS - 1, ABSENT = TABLES - 1 /* the context of a lane that has no sample */ };

/* A chunk's codes, its dither, and the two streams of its data. A row of sound is one channel or a pair. */
typedef struct {
    int32_t *codes;
    const float *dither;
    ptrdiff_t rows, width, channels;
    int32_t low, highest; /* inside a model, codes run from 0 to `highest` */
    BitStream plain, ranked;
} Chunk;

typedef struct {
    RankCoder ranks;
    BitStream plain;
    int32_t highest, lost;
} TabledCoder;

enum { DONE, UNFIT, NO_MEMORY }; /* data is unfit if it is damaged, or too long for its buffers */

/* Of a picture's eight bits of fraction, so that its values stay below 2^17. */
INLINE int32_t lost_for(int32_t highest) { return clamp(log_bucket(highest, 0) - 8, 0, 8); }

/* What `start_tabled` takes, which must be the last that is taken from its arena. */
INLINE size_t tabled_size(int decoding, ptrdiff_t steps, int lanes) {
    return sizeof(TabledCoder) + (decoding ? 0 : (size_t)(steps * lanes) * sizeof(uint16_t));
}

static TabledCoder *start_tabled(Arena *arena, int decoding, const Chunk *chunk, int32_t lost, int lanes) {
    TabledCoder *coder = zeros(arena, sizeof *coder);
    coder->ranks.tokens = piece(arena, 0);
    coder->ranks.stream = chunk->ranked;
    coder->plain = chunk->plain;
    coder->highest = chunk->highest;
    coder->lost = lost;
    if (decoding) start_reading_ranks(&coder->ranks, lanes);
    return coder;
}

INLINE int finish_tabled(TabledCoder *coder, int decoding, Chunk *chunk, int lanes) {
    if (!decoding) write_ranks(&coder->ranks, lanes);
    chunk->plain = coder->plain;
    chunk->ranked = coder->ranks.stream;
    int fits = decoding ? finish_reading_ranks(&coder->ranks, lanes) && bytes_used(&chunk->plain) == chunk->plain.size
                        : !is_overrun(&chunk->plain) && !is_overrun(&chunk->ranked);
    return fits ? DONE : UNFIT;
}

LANES_OF(int32_t)

/* Codes the first `count` of the `lanes`. The others get the code that lies nearest to their guess. */
INLINE void code_lanes(TabledCoder *restrict coder, int decoding, int32_t *restrict code,
                       const int32_t *restrict guess, const int32_t *restrict spread, int32_t count, int32_t lanes) {
    int32_t coarseness[MOST_LANES], nearest[MOST_LANES], flip[MOST_LANES], contexts[MOST_LANES], ranks[MOST_LANES];
    int32_t fine[MOST_LANES], lost = coder->lost, one = 256 >> lost, highest = coder->highest;
    uint32_t any_plain = 0;
    EACH_LANE {
        int32_t above_edge = clamp(guess[i] + one / 2, 0, highest * one + one - 1), present = -(i < count);
        int32_t shift = coarseness[i] = present & log_bucket(MAX((spread[i] >> (9 - lost)) - 1, 0), 0);
        int32_t fraction = (uint32_t)(above_edge >> shift) << lost & 255;
        int32_t size = MIN(log_bucket(spread[i] >> shift << lost >> 1, 2), 27);
        nearest[i] = above_edge >> (8 - lost) >> shift;
        flip[i] = -(fraction >> 7); /* ranks go down first, unless the guess leans up */
        int32_t lean = (fraction ^ ~flip[i]) & 127;
        contexts[i] = choose(present, 8 * size + (lean >> MAX(4, size >> 2)), ABSENT);
        int32_t distance = (((code[i] >> shift) - nearest[i]) ^ flip[i]) - flip[i];
        ranks[i] = decoding ? 0 : present & (int32_t)zigzag((uint32_t)distance);
        fine[i] = 0;
    }
    if (decoding) read_ranks(&coder->ranks, contexts, ranks, lanes);
    else note_ranks(&coder->ranks, contexts, ranks, lanes);
    EACH_LANE any_plain |= (uint32_t)((coarseness[i] > 0) | (ranks[i] >= ESCAPE)) << i;
    if (any_plain) {
        BitStream plain = coder->plain;
        for (; any_plain; any_plain &= any_plain - 1) {
            int i = lowest_bit(any_plain);
            fine[i] = (int32_t)pass_bits(&plain, decoding, coarseness[i], (uint32_t)code[i]);
            if (ranks[i] < ESCAPE) continue;
            coder->plain = plain;
            uint32_t beyond = pass_number(&coder->plain, decoding, 5, (uint32_t)(ranks[i] - ESCAPE));
            ranks[i] = ESCAPE + (int32_t)MIN(beyond, 1u << 28);
            plain = coder->plain;
        }
        hold_back(&plain);
        coder->plain = plain;
    }
    EACH_LANE {
        int32_t distance = ((int32_t)unzigzag((uint32_t)ranks[i]) ^ flip[i]) - flip[i];
        int32_t group = clamp(nearest[i] + distance, 0, highest >> coarseness[i]);
        if (decoding) code[i] = MIN((group << coarseness[i]) + fine[i], highest);
        else code[i] = i < count ? code[i] : nearest[i];
    }
}

#endif
