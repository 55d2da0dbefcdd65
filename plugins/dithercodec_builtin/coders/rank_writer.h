/* The encoder's half of rank_tables.h. It notes every rank with its context, and codes them all at the end, from the
 * last to the first. */
#ifndef DITHERCODEC_RANK_WRITER_H
#define DITHERCODEC_RANK_WRITER_H

#include "rank_tables.h"

/* Returns whether any of the ranks needs an escape. */
INLINE int note_ranks(RankCoder *restrict coder, const int32_t *restrict contexts, const int32_t *restrict ranks) {
    uint16_t *restrict tokens = coder->tokens + coder->noted;
    int32_t escapes = 0;
    EACH_LANE {
        tokens[i] = (uint16_t)(contexts[i] * RANKS + MIN(ranks[i], ESCAPE));
        escapes |= ranks[i] + 1;
    }
    coder->noted += LANES;
    return escapes > ESCAPE;
}

INLINE uint32_t is_full(uint32_t state, uint32_t slots) {
    return (int32_t)(state >> (32 - SLOT_BITS)) >= (int32_t)count_of(slots);
}

/* Puts one token into each state. Words that must make room go before `word`, which is returned. */
INLINE uint16_t *write_step(RankCoder *restrict coder, const uint16_t *tokens, uint16_t *word) {
    uint32_t *states = coder->states, *slots = coder->lanes.slots, full = 0;
    EACH_LANE_IN_TURN slots[i] = coder->slots[tokens[i]];
    EACH_LANE full |= lane_if(is_full(states[i], slots[i]), LANES - 1 - i);
    EACH_LANE_OF(full) *--word = (uint16_t)states[LANES - 1 - i];
    EACH_LANE {
        /* The quotient is below 2^18, so floats come within one of it; and unlike integers, they vectorise. */
        uint32_t state = is_full(states[i], slots[i]) ? states[i] >> 16 : states[i], count = count_of(slots[i]);
        uint32_t quotient = (uint32_t)(int32_t)(((float)(int32_t)(state >> 1) * 2 + 1) / (float)(int32_t)count + 0.25f);
        quotient -= (state - quotient * count) >> 31;
        states[i] = state + quotient * (SLOTS - count) + first_of(slots[i]);
    }
    return word;
}

/* Writes the tables, and all the ranks that were noted. A rank yields at most one word, so the words can take
 * the place of the tokens that are done with. */
INLINE void write_ranks(RankCoder *restrict coder) {
    uint16_t *end = coder->tokens + coder->noted, *word = end;
    for (const uint16_t *tokens = coder->tokens; tokens < end; tokens += LANES)
        EACH_LANE_IN_TURN coder->tally[tokens[i]]++;
    pass_tables(coder, 0);
    EACH_LANE coder->states[i] = LEAST_STATE;
    for (const uint16_t *tokens = end; tokens > coder->tokens;) word = write_step(coder, tokens -= LANES, word);
    for (int i = 0; i < LANES; i++) pass_bits(&coder->stream, 0, 32, coder->states[i]);
    size_t start = bytes_used(&coder->stream), size = 2 * (size_t)(end - word);
    coder->stream.position += 8 * size;
    if (is_overrun(&coder->stream)) return;
    uint8_t *restrict bytes = coder->stream.bytes + start;
    for (size_t j = 0; j < size / 2; j++) bytes[2 * j] = (uint8_t)word[j], bytes[2 * j + 1] = (uint8_t)(word[j] >> 8);
}

#endif
