/* Ranks to bytes and back, by distributions that the encoder counts and stores, and interleaved rANS.
 *
 * Each lane has its own state, so that no rank has to wait for the one before it. This file has the distributions;
 * rank_reader.h and rank_writer.h have the two directions.
 */
#ifndef DITHERCODEC_RANK_TABLES_H
#define DITHERCODEC_RANK_TABLES_H

#include <math.h>

#include "bit_stream.h"
#include "lanes.h"

enum {
    TABLES = 28 * 8 + 1,
    RANKS = 64,
    ESCAPE = RANKS - 1, /* stands for itself and all higher ranks */
    SLOT_BITS = 13, /* a distribution shares out this many slots among its ranks */
    SLOTS = 1 << SLOT_BITS,
    CELL_BITS = 6, /* the search for a slot's rank starts from a table with one cell to this many slots */
    LEAST_STATE = 1 << 16,
    LARGEST_ROOT = 1 << 15,
};

#define EACH_LANE_IN_TURN UNROLLED for (int i = 0; barrier(), i < LANES; i++)

/* A token is context * RANKS + rank. */
typedef struct {
    uint32_t states[LANES];
    struct {
        uint32_t cells[LANES], slots[LANES];
    } lanes; /* of the present step */
    uint32_t slots[TABLES * RANKS];              /* by token: its rank, its count less one, and its first slot */
    uint32_t cells[TABLES * SLOTS >> CELL_BITS]; /* the entry of `slots` that has a cell's first slot */
    uint32_t tally[TABLES * RANKS];
    uint16_t *tokens; /* the encoder's notes */
    size_t noted;
    BitStream stream; /* the tables, the states, and the 16-bit words that refill them */
} RankCoder;

INLINE uint32_t first_of(uint32_t slots) { return slots % SLOTS; }
INLINE uint32_t count_of(uint32_t slots) { return (slots >> SLOT_BITS) % SLOTS + 1; }
INLINE uint32_t rank_of(uint32_t slots) { return slots >> 2 * SLOT_BITS; }

INLINE int is_beyond(uint32_t slot, uint32_t slots) {
    return (int32_t)slot >= (int32_t)(first_of(slots) + count_of(slots));
}

/* Slots in proportion to the squares of `roots`. Every rank that occurs gets one, and the likeliest the rest.
 * Rank 0 always has the first, so that a search passes over the empty entries of ranks that have none. */
static void share_slots(const int32_t *roots, int used, uint32_t *slots) {
    uint64_t total = 0;
    uint32_t likeliest = 0, given = 0;
    for (int rank = 0; rank < used; rank++) {
        total += (uint64_t)(roots[rank] * roots[rank]);
        likeliest = roots[rank] > roots[likeliest] ? (uint32_t)rank : likeliest;
    }
    for (int rank = 0; rank < used; rank++) {
        uint64_t square = (uint64_t)(roots[rank] * roots[rank]);
        given += slots[rank] = (uint32_t)(square ? 1 + square * (uint64_t)(SLOTS - used) / total : !rank);
    }
    slots[likeliest] += SLOTS - given;
    for (uint32_t rank = 0, first = 0, count; rank < RANKS; rank++, first += count)
        slots[rank] = (count = slots[rank]) ? rank << 2 * SLOT_BITS | (count - 1) << SLOT_BITS | first : 0;
}

/* A count is as uncertain as its square root is large, so roots are what is worth storing. */
static void pass_table(RankCoder *coder, int decoding, int context) {
    uint32_t *slots = coder->slots + context * RANKS;
    int32_t roots[RANKS] = {0}, used = 0;
    for (int rank = 0; !decoding && rank < RANKS; rank++) {
        uint32_t count = coder->tally[context * RANKS + rank];
        if (count) roots[rank] = (int32_t)ceil(sqrt(count) * 0.75 - 0.5);
        roots[rank] = MIN(roots[rank], LARGEST_ROOT);
        used = roots[rank] ? rank + 1 : used;
    }
    used = (int32_t)pass_number(&coder->stream, decoding, 0, (uint32_t)used);
    used = MIN(used, RANKS);
    for (int rank = 0, before = 64; rank < used; before = roots[rank++]) {
        int32_t change = pass_signed(&coder->stream, decoding, log_bucket(before >> 2, 0), roots[rank] - before);
        roots[rank] = clamp(before + change, 0, LARGEST_ROOT);
    }
    hold_back(&coder->stream);
    share_slots(roots, used, slots);
    for (uint32_t slot = 0, rank = 0; decoding && slot < SLOTS; slot += 1 << CELL_BITS) {
        while (is_beyond(slot, slots[rank])) rank++;
        coder->cells[(context * SLOTS + slot) >> CELL_BITS] = slots[rank];
    }
}

static void pass_tables(RankCoder *coder, int decoding) {
    for (int context = 0; context < TABLES; context++) pass_table(coder, decoding, context);
    coder->stream.position = 8 * bytes_used(&coder->stream);
}

#endif
