/* One loop, compiled for any CPU, for AVX2 and for AVX-512. Which one runs is decided at run time.
 *
 * All come from the same source, with exact arithmetic or IEEE operations in a fixed order, so they
 * give the same bytes. DITHERCODEC_SIMD=off or =avx2 in the environment caps the choice.
 */
#ifndef DITHERCODEC_DISPATCH_H
#define DITHERCODEC_DISPATCH_H

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Hints for the loops. UNROLLED and ROLLED say which of two nested loops is to become the vector, INDEPENDENT
 * that no turn touches what another writes, and `barrier` that no load or store is to move past it. That keeps
 * a loop of look-ups scalar, which is quicker.
 * An INLINE function becomes part of each build that calls it. A SHARED one is compiled once, for any CPU. */
#ifdef _MSC_VER
#include <intrin.h>
#define INLINE static __forceinline
#define SHARED static __declspec(noinline)
#define restrict __restrict
#define UNROLLED
#define ROLLED
#define INDEPENDENT
#define barrier() ((void)0)
#define prefetch(address) ((void)0)
#define rarely(condition) (condition)
INLINE int lowest_bit(uint32_t mask) {
    unsigned long place;
    _BitScanForward(&place, mask);
    return (int)place;
}
#else
#define INLINE static inline __attribute__((always_inline))
#define SHARED static __attribute__((noinline, unused))
#ifdef __SANITIZE_ADDRESS__
#define UNROLLED /* it would only slow the build */
#elif defined(__clang__)
#define UNROLLED _Pragma("clang loop unroll(full)")
#else
#define UNROLLED _Pragma("GCC unroll 128")
#endif
#ifdef __wasm__ /* an engine checks its stack at each turn of a loop, so there a turn gets two vectors */
#define ROLLED _Pragma("clang loop interleave_count(1) unroll_count(2)")
#else
#define ROLLED _Pragma("GCC unroll 1")
#endif
#ifdef __clang__
#pragma clang diagnostic ignored "-Wpass-failed"
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define prefetch(address) __builtin_prefetch(address, 0, 2)
#define rarely(condition) __builtin_expect(condition, 0)
#define lowest_bit __builtin_ctz
INLINE void barrier(void) { __asm__ volatile("" ::: "memory"); }
#endif

/* A STEP of a model is INLINE, but not in WebAssembly. An engine optimises a function only for its next call, and
 * finds no registers for the loops of a huge one. */
#ifdef __wasm__
#define STEP SHARED
#else
#define STEP INLINE
#endif

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
INLINE int32_t clamp(int32_t value, int32_t low, int32_t high) { return MIN(MAX(value, low), high); }
INLINE int64_t clamp64(int64_t value, int64_t low, int64_t high) { return MIN(MAX(value, low), high); }

/* A dither is a whole number of 65536ths of a step, so this conversion is exact. */
#ifndef __wasm__
INLINE int32_t dither_in_256ths(float dither) { return (int32_t)(dither * 65536) >> 8; }
#else
/* WebAssembly's conversion saturates, which takes five instructions. Adding 1.5 * 2^23 rounds a float of under 2^22
 * to the nearest whole number too, and leaves that in its low bits. */
INLINE int32_t nearest_whole(float number) {
    union {
        float number;
        int32_t pattern;
    } sum = {number + 0x1.8p23f};
    return sum.pattern - 0x4B400000;
}

INLINE int32_t dither_in_256ths(float dither) { return nearest_whole(dither * 256 - 255.0f / 512); }
#endif

enum { PORTABLE, AVX2, AVX512 };

/* Sanitizers check the source, so one build of it will do; three would take them ten minutes. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)

static inline int instruction_level(void) {
    const char *cap = getenv("DITHERCODEC_SIMD");
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi2") || (cap && !strcmp(cap, "off")))
        return PORTABLE;
    /* VBMI2 is not used, but marks the CPUs that do not slow their clock for wide vectors. */
    int wide = __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512vl");
    return wide && !(cap && !strcmp(cap, "avx2")) ? AVX512 : AVX2;
}

#include <immintrin.h>
#define FOR_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define FOR_AVX512 __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2")))

/* Defines `int name parameters`, which returns `call`. In that, the constant `cpu` says which build it is. */
#define EACH_BUILD(name, parameters, call, ...)                                            \
    FOR_AVX2 static int name##_avx2 parameters { enum { cpu = AVX2 }; return call; }       \
    FOR_AVX512 static int name##_avx512 parameters { enum { cpu = AVX512 }; return call; } \
    static int name parameters {                                                           \
        enum { cpu = PORTABLE };                                                           \
        int level = instruction_level();                                                   \
        if (level == AVX512) return name##_avx512(__VA_ARGS__);                            \
        return level == AVX2 ? name##_avx2(__VA_ARGS__) : call;                            \
    }

#else

static inline int instruction_level(void) { return PORTABLE; }
#define EACH_BUILD(name, parameters, call, ...) static int name parameters { enum { cpu = PORTABLE }; return call; }

#endif

/* Defines `int name parameters`, which passes the arguments that follow to the INLINE function `loop`. */
#define DISPATCHED(name, parameters, loop, ...) EACH_BUILD(name, parameters, loop(__VA_ARGS__), __VA_ARGS__)

/* Defines encode_`name` and decode_`name` from one `loop`, whose first arguments are `decoding` and `cpu`. */
#define BOTH_WAYS(name, parameters, loop, ...)                                    \
    EACH_BUILD(encode_##name, parameters, loop(0, cpu, __VA_ARGS__), __VA_ARGS__) \
    EACH_BUILD(decode_##name, parameters, loop(1, cpu, __VA_ARGS__), __VA_ARGS__)

#endif
