/* Ranks to bytes and back, by distributions that the encoder counts and stores, and interleaved rANS.
 *
 * The encoder notes every rank with its context, and codes them all at the end, from the last to the first.
 * Successive ranks take turns among several states, so that none has to wait for the one before it.
 */
#ifndef DITHERCODEC_RANK_TABLES_H
#define DITHERCODEC_RANK_TABLES_H

#include <math.h>

#include "bit_stream.h"

enum {
    TABLES = 28 * 8 + 1,
    RANKS = 64,
    SLOT_BITS = 13, /* a distribution shares out this many slots among its ranks */
    SLOTS = 1 << SLOT_BITS,
    CELL_BITS = 6, /* the search for a slot's rank starts from a table with one cell to this many slots */
    MOST_LANES = 32,
    LEAST_STATE = 1 << 16,
    LARGEST_ROOT = 1 << 15,
};

#define EACH_LANE ROLLED for (int i = 0; i < lanes; i++)
#define EACH_LANE_IN_TURN UNROLLED for (int i = 0; keep_scalar(), i < lanes; i++)

/* A token is context * RANKS + rank. */
typedef struct {
    uint32_t states[MOST_LANES];
    struct {
        uint32_t tokens[MOST_LANES], slots[MOST_LANES];
    } lanes;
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
INLINE uint32_t is_beyond(uint32_t slot, uint32_t slots) { return slot >= first_of(slots) + count_of(slots); }

INLINE uint32_t is_full(uint32_t state, uint32_t slots) { return state >> (32 - SLOT_BITS) >= count_of(slots); }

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

static void start_reading_ranks(RankCoder *coder, int lanes) {
    pass_tables(coder, 1);
    for (int i = 0; i < lanes; i++) coder->states[i] = pass_bits(&coder->stream, 1, 32, 0);
}

/* One rank for each lane. Look-ups and refills are loops of their own, so that the arithmetic is vector code. */
INLINE void read_ranks(RankCoder *restrict coder, const int32_t *restrict contexts, int32_t *restrict ranks,
                       int lanes) {
    uint32_t *states = coder->states, *tokens = coder->lanes.tokens, *slots = coder->lanes.slots;
    uint32_t further = 0, low = 0;
    EACH_LANE tokens[i] = ((uint32_t)contexts[i] * SLOTS + states[i] % SLOTS) >> CELL_BITS;
    EACH_LANE_IN_TURN slots[i] = coder->cells[tokens[i]];
    EACH_LANE further |= is_beyond(states[i] % SLOTS, slots[i]) << i;
    for (; further; further &= further - 1) {
        int i = lowest_bit(further);
        const uint32_t *next = coder->slots + contexts[i] * RANKS + rank_of(slots[i]);
        while (is_beyond(states[i] % SLOTS, slots[i] = *++next)) {}
    }
    EACH_LANE {
        ranks[i] = (int32_t)rank_of(slots[i]);
        states[i] = count_of(slots[i]) * (states[i] >> SLOT_BITS) + states[i] % SLOTS - first_of(slots[i]);
        low |= (uint32_t)(states[i] < LEAST_STATE) << i;
    }
    const uint8_t *next = coder->stream.bytes + coder->stream.position / 8;
    for (; low; low &= low - 1, next += 2) {
        int i = lowest_bit(low);
        states[i] = states[i] << 16 | (uint32_t)(next[0] | next[1] << 8);
    }
    coder->stream.position = 8 * (size_t)(next - coder->stream.bytes);
    hold_back(&coder->stream);
}

/* Whether the decoder has come to where the encoder began. */
static int finish_reading_ranks(const RankCoder *coder, int lanes) {
    int intact = bytes_used(&coder->stream) == coder->stream.size;
    EACH_LANE intact &= coder->states[i] == LEAST_STATE;
    return intact;
}

INLINE void note_ranks(RankCoder *restrict coder, const int32_t *restrict contexts, const int32_t *restrict ranks,
                       int lanes) {
    uint16_t *restrict tokens = coder->tokens + coder->noted;
    EACH_LANE tokens[i] = (uint16_t)(contexts[i] * RANKS + MIN(ranks[i], RANKS - 1));
    coder->noted += (size_t)lanes;
}

/* Puts one token into each state. Words that must make room go before `word`, which is returned. */
INLINE uint16_t *write_step(RankCoder *restrict coder, const uint16_t *tokens, uint16_t *word, int lanes) {
    uint32_t *states = coder->states, *slots = coder->lanes.slots, full = 0;
    EACH_LANE_IN_TURN slots[i] = coder->slots[tokens[i]];
    EACH_LANE full |= is_full(states[i], slots[i]) << (lanes - 1 - i);
    for (; full; full &= full - 1) *--word = (uint16_t)states[lanes - 1 - lowest_bit(full)];
    EACH_LANE {
        /* The quotient is below 2^18, so floats come within one of it; and unlike integers, they vectorise. */
        uint32_t state = states[i] >> 16 * is_full(states[i], slots[i]), count = count_of(slots[i]);
        uint32_t quotient = (uint32_t)(int32_t)(((float)(int32_t)(state >> 1) * 2 + 1) / (float)(int32_t)count + 0.25f);
        quotient -= (state - quotient * count) >> 31;
        states[i] = state + quotient * (SLOTS - count) + first_of(slots[i]);
    }
    return word;
}

/* Writes the tables, and all the ranks that were noted. A rank yields at most one word, so the words can take
 * the place of the tokens that are done with. */
INLINE void write_ranks(RankCoder *restrict coder, int lanes) {
    uint16_t *end = coder->tokens + coder->noted, *word = end;
    for (const uint16_t *tokens = coder->tokens; tokens < end; tokens += lanes)
        EACH_LANE_IN_TURN coder->tally[tokens[i]]++;
    pass_tables(coder, 0);
    EACH_LANE coder->states[i] = LEAST_STATE;
    for (const uint16_t *tokens = end; tokens > coder->tokens;) word = write_step(coder, tokens -= lanes, word, lanes);
    for (int i = 0; i < lanes; i++) pass_bits(&coder->stream, 0, 32, coder->states[i]);
    size_t start = bytes_used(&coder->stream), size = 2 * (size_t)(end - word);
    coder->stream.position += 8 * size;
    if (is_overrun(&coder->stream)) return;
    uint8_t *restrict bytes = coder->stream.bytes + start;
    for (size_t j = 0; j < size / 2; j++) bytes[2 * j] = (uint8_t)word[j], bytes[2 * j + 1] = (uint8_t)(word[j] >> 8);
}

#endif
