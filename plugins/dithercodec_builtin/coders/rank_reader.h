/* The decoder's half of rank_tables.h: a rank for each lane, from its context and its state.
 *
 * The low bits of a state are a slot. The slot's cell names the rank that has the cell's first slot, which is nearly
 * always the one that has this slot too. The state then gives up that rank, and takes a word if it has run low.
 */
#ifndef DITHERCODEC_RANK_READER_H
#define DITHERCODEC_RANK_READER_H

#include "rank_tables.h"

static void start_reading_ranks(RankCoder *coder) {
    pass_tables(coder, 1);
    for (int i = 0; i < LANES; i++) coder->states[i] = pass_bits(&coder->stream, 1, 32, 0);
}

/* Whether the decoder has come to where the encoder began. */
static int finish_reading_ranks(const RankCoder *coder) {
    int intact = bytes_used(&coder->stream) == coder->stream.size;
    EACH_LANE intact &= coder->states[i] == LEAST_STATE;
    return intact;
}

INLINE void find_cells(RankCoder *restrict coder, const int32_t *restrict contexts) {
    EACH_LANE coder->lanes.cells[i] = ((uint32_t)contexts[i] * SLOTS + coder->states[i] % SLOTS) >> CELL_BITS;
}

/* For the lanes whose slot belongs to a later rank than their cell names. */
INLINE void search_further(RankCoder *restrict coder, const int32_t *restrict contexts, uint32_t lanes) {
    uint32_t *slots = coder->lanes.slots;
    EACH_LANE_OF(lanes) {
        const uint32_t *next = coder->slots + contexts[i] * RANKS + rank_of(slots[i]);
        while (is_beyond(coder->states[i] % SLOTS, slots[i] = *++next)) {}
    }
}

INLINE const uint8_t *next_word(const RankCoder *coder) { return coder->stream.bytes + coder->stream.position / 8; }

INLINE void advance_to(RankCoder *coder, const uint8_t *word) {
    coder->stream.position = 8 * (size_t)(word - coder->stream.bytes);
    hold_back(&coder->stream);
}

/* Look-ups and refills are loops of their own, so that the arithmetic is vector code. */
INLINE int read_ranks_anywhere(RankCoder *restrict coder, const int32_t *restrict contexts, int32_t *restrict ranks) {
    uint32_t *states = coder->states, *slots = coder->lanes.slots, further = 0, low = 0, escapes = 0;
    EACH_LANE_IN_TURN slots[i] = coder->cells[coder->lanes.cells[i]];
    EACH_LANE further |= lane_if(is_beyond(states[i] % SLOTS, slots[i]), i);
    search_further(coder, contexts, further);
    EACH_LANE {
        ranks[i] = (int32_t)rank_of(slots[i]);
        states[i] = count_of(slots[i]) * (states[i] >> SLOT_BITS) + states[i] % SLOTS - first_of(slots[i]);
        low |= lane_if(states[i] / LEAST_STATE == 0, i);
        escapes |= (uint32_t)ranks[i] + 1;
    }
    const uint8_t *word = next_word(coder);
    EACH_LANE_OF(low) {
        states[i] = states[i] << 16 | (uint32_t)(word[0] | word[1] << 8);
        word += 2;
    }
    advance_to(coder, word);
    return escapes > ESCAPE;
}

#ifdef FOR_AVX2

/* The CPU's own gather is slower than this. So is a vector that is loaded from values that were stored one by one. */
FOR_AVX2 INLINE Eight look_up(const uint32_t *table, const uint32_t *places) {
#define ENTRY(lane) _mm256_set1_epi32((int)table[places[lane]])
#define TWO(lane) _mm256_blend_epi32(ENTRY(lane), ENTRY(lane + 1), 0xAA)
#define FOUR(lane) _mm256_blend_epi32(TWO(lane), TWO(lane + 2), 0xCC)
    return (Eight)_mm256_blend_epi32(FOUR(0), FOUR(4), 0xF0);
}

FOR_AVX2 INLINE Eight are_beyond(Eight states, Eight slots) {
    Eight past_first = states % SLOTS - slots % SLOTS, others = (slots >> SLOT_BITS) % SLOTS;
    return (Eight)_mm256_cmpgt_epi32((__m256i)past_first, (__m256i)others);
}

/* Hands the next words to the states that are low. A lane's word is as far on as there are such lanes before it. With
 * a hexadecimal digit for each lane, one multiplication counts those for all. */
FOR_AVX2 INLINE Eight refilled(Eight states, const uint8_t **word) {
    __m256i is_low = (__m256i)(states / LEAST_STATE == 0);
    uint32_t digits = (uint32_t)_mm256_movemask_epi8(is_low) & 0x11111111;
    Eight places = digits * 0x11111110 >> (Eight){0, 4, 8, 12, 16, 20, 24, 28};
    __m256i words = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i *)*word));
    *word += 2 * __builtin_popcount(digits);
    Eight filled = states << 16 | (Eight)_mm256_permutevar8x32_epi32(words, (__m256i)places);
    return (Eight)_mm256_blendv_epi8((__m256i)states, (__m256i)filled, is_low);
}

/* The same as `read_ranks_anywhere`, with one branch that cannot be predicted instead of several. */
FOR_AVX2 static int read_ranks_avx2(RankCoder *restrict coder, const int32_t *restrict contexts,
                                    int32_t *restrict ranks) {
    uint32_t *states = coder->states, *found = coder->lanes.slots, further = 0;
    EACH_EIGHT {
        Eight slots = EIGHT_AT(found + i) = look_up(coder->cells, coder->lanes.cells + i);
        further |= (uint32_t)_mm256_movemask_ps((__m256)are_beyond(EIGHT_AT(states + i), slots)) << i;
    }
    search_further(coder, contexts, further);
    const uint8_t *word = next_word(coder);
    Eight escapes = {0};
    EACH_EIGHT {
        Eight slots = EIGHT_AT(found + i), state = EIGHT_AT(states + i), count = (slots >> SLOT_BITS) % SLOTS + 1;
        escapes |= (Eight)((EIGHT_AT(ranks + i) = slots >> 2 * SLOT_BITS) == ESCAPE);
        EIGHT_AT(states + i) = refilled(count * (state >> SLOT_BITS) + state % SLOTS - slots % SLOTS, &word);
    }
    advance_to(coder, word);
    return _mm256_movemask_epi8((__m256i)escapes) != 0;
}

#endif

#ifdef __wasm_simd128__

/* For each set of four lanes, the two bytes that each of them takes. A place of 0x80 or more gives zero. */
#define LANES_BEFORE(set, lane) __builtin_popcount((set) % (1 << (lane)))
#define WORD_OF(set, lane) ((set) >> (lane) & 1 ? 0x80800100u + 0x0202u * LANES_BEFORE(set, lane) : 0x80808080u)
#define WORDS_OF(set) {WORD_OF(set, 0), WORD_OF(set, 1), WORD_OF(set, 2), WORD_OF(set, 3)}
#define FOUR_SETS(first) WORDS_OF(first), WORDS_OF(first + 1), WORDS_OF(first + 2), WORDS_OF(first + 3)
static const Four PLACES_OF_WORDS[16] = {FOUR_SETS(0), FOUR_SETS(4), FOUR_SETS(8), FOUR_SETS(12)};

/* The same as `read_ranks_avx2`, four lanes at a time. */
INLINE int read_ranks_wasm(RankCoder *restrict coder, const int32_t *restrict contexts, int32_t *restrict ranks) {
    uint32_t *states = coder->states, *found = coder->lanes.slots, further = 0;
    const uint32_t *table = coder->cells, *cells = coder->lanes.cells;
    barrier();
    EACH_FOUR {
        Four slots = {table[cells[i]], table[cells[i + 1]], table[cells[i + 2]], table[cells[i + 3]]};
        Four past_first = FOUR_AT(states + i) % SLOTS - slots % SLOTS, others = (slots >> SLOT_BITS) % SLOTS;
        wasm_v128_store(found + i, (v128_t)slots);
        further |= wasm_i32x4_bitmask((v128_t)(others - past_first)) << i;
    }
    search_further(coder, contexts, further);
    const uint8_t *word = next_word(coder);
    Four escapes = {0};
    EACH_FOUR {
        Four slots = FOUR_AT(found + i), state = FOUR_AT(states + i), rank = slots >> 2 * SLOT_BITS;
        state = ((slots >> SLOT_BITS) % SLOTS + 1) * (state >> SLOT_BITS) + state % SLOTS - slots % SLOTS;
        v128_t is_low = (v128_t)(state / LEAST_STATE == 0);
        uint32_t low = wasm_i32x4_bitmask(is_low);
        v128_t words = wasm_i8x16_swizzle(wasm_v128_load(word), (v128_t)PLACES_OF_WORDS[low]);
        wasm_v128_store(states + i, wasm_v128_bitselect((v128_t)(state << 16), (v128_t)state, is_low) | words);
        wasm_v128_store(ranks + i, (v128_t)rank);
        word += 2 * __builtin_popcount(low);
        escapes |= (Four)(rank == ESCAPE);
    }
    advance_to(coder, word);
    return wasm_v128_any_true((v128_t)escapes);
}

#endif

/* Returns whether any of the ranks is an escape. */
INLINE int read_ranks(RankCoder *restrict coder, int cpu, const int32_t *restrict contexts, int32_t *restrict ranks) {
    find_cells(coder, contexts);
#ifdef FOR_AVX2
    if (cpu != PORTABLE) return read_ranks_avx2(coder, contexts, ranks);
#endif
#ifdef __wasm_simd128__
    return read_ranks_wasm(coder, contexts, ranks);
#else
    return read_ranks_anywhere(coder, contexts, ranks);
#endif
}

#endif
