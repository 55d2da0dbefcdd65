/* Work that goes step by step becomes vector code when many runs of it go side by side, one to a lane.
 *
 * The compiler makes vectors of the loops over lanes. This file has what it cannot find by itself: moves from lane to
 * lane, shifts that differ from lane to lane, and sets of lanes.
 */
#ifndef DITHERCODEC_LANES_H
#define DITHERCODEC_LANES_H

#include "dispatch.h"

enum { LANES = 32 };
#define EACH_LANE INDEPENDENT ROLLED for (ptrdiff_t i = 0; i < LANES; i++)

/* Four lanes are a vector on every CPU, and in WebAssembly. A compiler without vector types gets an array. */
#if defined(__GNUC__) || defined(__clang__)
typedef uint32_t Four __attribute__((vector_size(16)));
INLINE Four weave_low(Four a, Four b) { return (Four){a[0], b[0], a[1], b[1]}; }
INLINE Four weave_high(Four a, Four b) { return (Four){a[2], b[2], a[3], b[3]}; }
INLINE Four add_fours(Four a, Four b) { return a + b; }
INLINE Four subtract_fours(Four a, Four b) { return a - b; }
#else
typedef struct {
    uint32_t at[4];
} Four;
INLINE Four weave_low(Four a, Four b) { return (Four){{a.at[0], b.at[0], a.at[1], b.at[1]}}; }
INLINE Four weave_high(Four a, Four b) { return (Four){{a.at[2], b.at[2], a.at[3], b.at[3]}}; }
INLINE Four add_fours(Four a, Four b) {
    for (int i = 0; i < 4; i++) a.at[i] += b.at[i];
    return a;
}
INLINE Four subtract_fours(Four a, Four b) {
    for (int i = 0; i < 4; i++) a.at[i] -= b.at[i];
    return a;
}
#endif

#ifdef __wasm_simd128__
/* For the few loops that are written out for WebAssembly. */
#include <wasm_simd128.h>
#define EACH_FOUR UNROLLED for (int i = 0; i < LANES; i += 4)
#define FOUR_AT(address) ((Four)wasm_v128_load(address))
#endif

/* The four rows of a square become its columns. */
INLINE void transpose(Four *square) {
    Four a = weave_low(square[0], square[2]), b = weave_low(square[1], square[3]);
    Four c = weave_high(square[0], square[2]), d = weave_high(square[1], square[3]);
    square[0] = weave_low(a, b), square[1] = weave_high(a, b);
    square[2] = weave_low(c, d), square[3] = weave_high(c, d);
}

/* The sum of a[i] * b[i] over the lanes, wrapped, in four shares that are yet to be added up. */
INLINE Four shares_of_product(const int32_t *restrict a, const int32_t *restrict b) {
#ifdef __wasm_simd128__
    Four sum = {0};
    EACH_FOUR sum += FOUR_AT(a + i) * FOUR_AT(b + i);
    return sum;
#else
    uint32_t sums[8];
    ROLLED for (int i = 0; i < 8; i++) {
        sums[i] = 0;
        UNROLLED for (int k = 0; k < LANES; k += 8) sums[i] += (uint32_t)a[i + k] * (uint32_t)b[i + k];
    }
    Four halves[2];
    memcpy(halves, sums, sizeof halves);
    return add_fours(halves[0], halves[1]);
#endif
}

/* Adds up four sums from their shares. That takes less than half as long as one sum after another. */
INLINE void add_up(const Four *shares, uint32_t *sums) {
    Four even = add_fours(weave_low(shares[0], shares[2]), weave_high(shares[0], shares[2]));
    Four odd = add_fours(weave_low(shares[1], shares[3]), weave_high(shares[1], shares[3]));
    Four all = add_fours(weave_low(even, odd), weave_high(even, odd));
    memcpy(sums, &all, sizeof all);
}

/* SSE2 and WebAssembly shift all lanes by the same count. A shift by a lane's own count would make its whole loop
 * scalar, so the functions below multiply instead. Their counts are from 0 to 30. */
#ifdef __ARM_NEON
#define shifts_by_lane(cpu) 1
#else
#define shifts_by_lane(cpu) ((cpu) != PORTABLE)
#endif

INLINE float float_power(int32_t exponent) {
    union {
        int32_t pattern;
        float number;
    } power = {(127 + exponent) << 23};
    return power.number;
}

INLINE int32_t power_of_two(int cpu, int32_t count) {
    return shifts_by_lane(cpu) ? 1 << count : (int32_t)float_power(count);
}

/* value << count, wrapped. */
INLINE int32_t shifted_up(int cpu, int32_t value, int32_t count) {
    uint32_t bits = (uint32_t)value;
    return (int32_t)(shifts_by_lane(cpu) ? bits << count : bits * (uint32_t)power_of_two(cpu, count));
}

/* value >> count, for a value that is not negative, or whose sign bit is just one more bit. */
INLINE int32_t shifted_down(int cpu, int32_t value, int32_t count) {
    if (shifts_by_lane(cpu)) return (int32_t)((uint32_t)value >> count);
    return (int32_t)((uint64_t)(uint32_t)value * (uint32_t)power_of_two(cpu, 30 - count) >> 30);
}

/* value >> count, for a value of either sign. */
INLINE int32_t signed_down(int cpu, int32_t value, int32_t count) {
    int32_t sign = value >> 31;
    return shifts_by_lane(cpu) ? value >> count : shifted_down(cpu, value ^ sign, count) ^ sign;
}

/* The same, for a value that a float holds exactly, and a result of under 2^22 in size. */
INLINE int32_t short_down(int cpu, int32_t value, int32_t count) {
#ifdef __wasm__
    return nearest_whole(__builtin_floorf((float)value * float_power(-count)));
#else
    return signed_down(cpu, value, count);
#endif
}

/* A set of lanes is a word with a bit for each. */
#define FOUR_BITS(first) 1u << (first), 2u << (first), 4u << (first), 8u << (first)
static const uint32_t LANE_BITS[LANES] = {FOUR_BITS(0),  FOUR_BITS(4),  FOUR_BITS(8),  FOUR_BITS(12),
                                          FOUR_BITS(16), FOUR_BITS(20), FOUR_BITS(24), FOUR_BITS(28)};

INLINE uint32_t first_lanes(int32_t count) { return (uint32_t)((1ull << count) - 1); }

/* All ones if the set has that lane. */
INLINE int32_t has_lane(uint32_t set, ptrdiff_t lane) { return -((set & LANE_BITS[lane]) != 0); }

/* The set of that one lane, or the empty set. */
INLINE uint32_t lane_if(int condition, ptrdiff_t lane) { return LANE_BITS[lane] & (0 - (uint32_t)condition); }

#define EACH_LANE_OF(set) for (size_t rest = (set), i; rest && (i = lowest_bit((uint32_t)rest), 1); rest &= rest - 1)

#ifdef FOR_AVX2
/* For the few loops that are written out for AVX2, because no compiler finds their instructions. */
typedef uint32_t Eight __attribute__((vector_size(32), aligned(4), may_alias));
#define EACH_EIGHT UNROLLED for (int i = 0; i < LANES; i += 8)
#define EIGHT_AT(address) (*(Eight *)(address))
#endif

#endif
