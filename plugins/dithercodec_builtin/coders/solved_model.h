/* The model for sound whose weights the encoder solves for and stores.
 *
 * A row of the chunk is one channel or a pair, and a sample is predicted from up to 64 before it in its row. Each
 * block of each channel has its own weights. Rows are cut into stretches of time, which are coded side by side, one
 * to a lane. A stretch opens with a short block, because its first samples have no past to be predicted from.
 */
#include "least_squares.h"
#include "tabled_codes.h"

enum { STRETCHES = LANES, SHORTEST_STRETCH = 8192, OPENING = 32, WINDOW = 64, BLOCK = MOST_FRAMES };
enum { SOLVED_CODE_BITS = 25 };

typedef int32_t Stretched[STRETCHES];

/* One channel of a row. `quick` and `slow` are running means of the size of its error, times 16. */
typedef struct {
    Stretched weights[TAPS], quick, slow;
    int32_t weights_by_lane[STRETCHES][TAPS], order;
} Voice;

/* Up to 32 stretches, the longest first, at their present block. */
typedef struct {
    Voice voices[MOST_CHANNELS];
    Stretched outputs[TAPS + WINDOW];
    Stretched codes[MOST_CHANNELS * BLOCK];
    float dither[MOST_CHANNELS * BLOCK][STRETCHES];
    ptrdiff_t origins[STRETCHES], frames[STRETCHES];
    Solver solver;
} Stretches;

/* Finds the filters of one lane's block, or reads them. The first two blocks also say what error to expect. */
INLINE void pass_filters(TabledCoder *coder, int decoding, const Chunk *chunk, Stretches *all, int lane,
                         ptrdiff_t start, ptrdiff_t frames) {
    int channels = (int)chunk->channels;
    ptrdiff_t at = all->origins[lane] + start * channels;
    if (!decoding) correlate(&all->solver, chunk->codes + at, chunk->dither + at, start, frames, channels);
    for (int c = 0; c < channels; c++) {
        Voice *voice = all->voices + c;
        Filter filter = {0};
        double error = decoding ? 0 : solve(&all->solver, channels - 1 - c, voice->weights_by_lane[lane], &filter);
        pass_filter(&coder->plain, decoding, &filter);
        apply_filter(&filter, voice->weights_by_lane[lane]);
        for (int tap = 0; tap < TAPS; tap++) voice->weights[tap][lane] = voice->weights_by_lane[lane][tap];
        voice->order = MAX(voice->order, filter.order);
        if (start > OPENING) continue;
        int32_t size = log_bucket((int32_t)MIN(error * (256 >> coder->lost), 1 << 23), 0);
        size = (int32_t)pass_bits(&coder->plain, decoding, 5, (uint32_t)size);
        voice->quick[lane] = voice->slow[lane] = 24 << MIN(size, 23);
    }
}

#ifdef FOR_AVX2
/* One instruction multiplies the even lanes into 64 bits. The odd ones are moved down for it. */
FOR_AVX2 static void predict_avx2(const Voice *restrict voice, const Stretched *restrict output,
                                  int32_t *restrict prediction) {
    __m256i even[LANES / 8], odd[LANES / 8];
    EACH_EIGHT even[i / 8] = odd[i / 8] = _mm256_set1_epi64x(1 << (WEIGHT_BITS - 1));
    for (ptrdiff_t tap = 0; tap < voice->order; tap++) EACH_EIGHT {
        __m256i weights = (__m256i)EIGHT_AT(voice->weights[tap] + i), past = (__m256i)EIGHT_AT(output[-1 - tap] + i);
        even[i / 8] += _mm256_mul_epi32(weights, past);
        odd[i / 8] += _mm256_mul_epi32(_mm256_srli_epi64(weights, 32), _mm256_srli_epi64(past, 32));
    }
    EACH_EIGHT {
        __m256i low = _mm256_srli_epi64(even[i / 8], WEIGHT_BITS);
        __m256i high = _mm256_slli_epi64(odd[i / 8], 32 - WEIGHT_BITS);
        EIGHT_AT(prediction + i) = (Eight)_mm256_blend_epi32(low, high, 0xAA);
    }
}
#endif

#ifdef __wasm_simd128__
/* Sixteen lanes at a time, whose sums stay in registers. */
INLINE void predict_wasm(const Voice *restrict voice, const Stretched *restrict output, int32_t *restrict prediction) {
    for (int first = 0; first < LANES; first += 16) {
        v128_t low[4], high[4];
        UNROLLED for (int k = 0; k < 4; k++) low[k] = high[k] = wasm_i64x2_const_splat(1 << (WEIGHT_BITS - 1));
        const int32_t *weights = voice->weights[0] + first, *past = output[-4] + first;
        for (int32_t left = voice->order; left > 0; left -= 4, weights += 4 * LANES, past -= 4 * LANES)
            UNROLLED for (int tap = 0; tap < 4; tap++) UNROLLED for (int k = 0; k < 4; k++) {
                v128_t a = wasm_v128_load(weights + tap * LANES + 4 * k);
                v128_t b = wasm_v128_load(past + (3 - tap) * LANES + 4 * k);
                low[k] = wasm_i64x2_add(low[k], wasm_i64x2_extmul_low_i32x4(a, b));
                high[k] = wasm_i64x2_add(high[k], wasm_i64x2_extmul_high_i32x4(a, b));
            }
        UNROLLED for (int k = 0; k < 4; k++) {
            v128_t a = wasm_u64x2_shr(low[k], WEIGHT_BITS), b = wasm_u64x2_shr(high[k], WEIGHT_BITS);
            wasm_v128_store(prediction + first + 4 * k, wasm_i32x4_shuffle(a, b, 0, 2, 4, 6));
        }
    }
}
#endif

/* The weights times the outputs before `output`, rounded and wrapped. */
INLINE void predict_sound(int cpu, const Voice *restrict voice, const Stretched *restrict output,
                          int32_t *restrict prediction) {
#ifdef FOR_AVX2
    if (cpu == AVX2) {
        predict_avx2(voice, output, prediction);
        return;
    }
#endif
#ifdef __wasm_simd128__
    predict_wasm(voice, output, prediction);
#else
    uint64_t sums[STRETCHES];
    EACH_LANE sums[i] = 1 << (WEIGHT_BITS - 1);
    const Stretched *past = output - 1, *weights = voice->weights;
    for (; weights < voice->weights + voice->order; weights += 8, past -= 8)
        EACH_LANE UNROLLED for (ptrdiff_t tap = 0; tap < 8; tap++)
            sums[i] += (uint64_t)((int64_t)weights[tap][i] * past[-tap][i]);
    EACH_LANE prediction[i] = (int32_t)(sums[i] >> WEIGHT_BITS);
#endif
}

/* One sample of each stretch. `stored` has its codes as the chunk does. */
INLINE void code_sample(TabledCoder *restrict coder, int decoding, int cpu, Voice *restrict voice,
                        Stretched *restrict output, int32_t *restrict stored, const float *restrict offsets,
                        int32_t low, int32_t count) {
    int32_t lost = coder->lost, one = 256 >> lost, bottom = low * one, top = coder->highest * one;
    Stretched code, dither, guess, spread;
    predict_sound(cpu, voice, output, guess);
    EACH_LANE {
        dither[i] = dither_in_256ths(offsets[i]) >> lost;
        guess[i] = clamp(guess[i], bottom, bottom + top) - bottom + dither[i];
        spread[i] = (voice->quick[i] + MIN(voice->slow[i], 3 * voice->quick[i])) >> 5;
        if (!decoding) code[i] = stored[i] - low;
    }
    code_lanes(coder, decoding, cpu, code, guess, spread, first_lanes(count), EVEN_CONTEXTS);
    EACH_LANE {
        int32_t level = code[i] << (8 - lost), miss = 16 * MIN(abs(level - guess[i]), 1 << 24);
        output[0][i] = level - dither[i] + bottom;
        voice->quick[i] += (miss - voice->quick[i]) >> 4;
        voice->slow[i] += (miss - voice->slow[i]) >> 6;
        if (decoding) stored[i] = code[i] + low;
    }
}

STEP void code_block(TabledCoder *coder, int decoding, int cpu, const Chunk *chunk, Stretches *all, ptrdiff_t start,
                     ptrdiff_t frames) {
    ptrdiff_t channels = chunk->channels, length = frames * channels;
    Run runs[STRETCHES];
    for (int i = 0; i < STRETCHES; i++)
        runs[i] = (Run){all->origins[i] + start * channels, 0, (all->frames[i] - start) * channels};
    into_lanes(all->dither, chunk->dither, runs, STRETCHES, length, 0);
    if (!decoding) into_lanes(all->codes, chunk->codes, runs, STRETCHES, length, chunk->low);

    int32_t present = 0;
    for (; present < STRETCHES && start < all->frames[present]; present++)
        pass_filters(coder, decoding, chunk, all, present, start, MIN(frames, all->frames[present] - start));
    for (ptrdiff_t t = 0; t < frames; t++) {
        while (start + t >= all->frames[present - 1]) present--;
        for (ptrdiff_t c = 0, at = t * channels; c < channels; c++, at++)
            code_sample(coder, decoding, cpu, all->voices + c, all->outputs + TAPS + at % WINDOW, all->codes[at],
                        all->dither[at], chunk->low, present);
        ptrdiff_t filled = t * channels % WINDOW + channels;
        if (filled == WINDOW || t == frames - 1) memmove(all->outputs, all->outputs + filled, TAPS * sizeof(Stretched));
    }

    if (decoding) out_of_lanes(all->codes, chunk->codes, runs, STRETCHES, length);
}

/* Rows are coded 32 at a time; where they are fewer, each is cut into stretches of this many frames. */
INLINE ptrdiff_t stretch_length(const Chunk *chunk, ptrdiff_t first_row) {
    ptrdiff_t stretches = clamp64(chunk->width / SHORTEST_STRETCH, 1, MAX(STRETCHES / (chunk->rows - first_row), 1));
    return (chunk->width + stretches - 1) / stretches;
}

INLINE void code_stretches(TabledCoder *coder, int decoding, int cpu, const Chunk *chunk, Stretches *all,
                           ptrdiff_t first_row) {
    ptrdiff_t rows = MIN(STRETCHES, chunk->rows - first_row), length = stretch_length(chunk, first_row);
    memset(all->voices, 0, sizeof all->voices);
    memset(all->outputs, 0, TAPS * sizeof *all->outputs);
    for (ptrdiff_t lane = 0; lane < STRETCHES; lane++) {
        ptrdiff_t start = lane / rows * length;
        all->origins[lane] = ((first_row + lane % rows) * chunk->width + start) * chunk->channels;
        all->frames[lane] = MIN(length, chunk->width - start);
    }
    for (ptrdiff_t start = 0, frames; start < length; start += frames) {
        frames = MIN(start ? BLOCK : OPENING, length - start);
        code_block(coder, decoding, cpu, chunk, all, start, frames);
    }
}

/* Codes a chunk whose codes are less than 2^SOLVED_CODE_BITS in size. The encoder uses up to `taps` weights. */
INLINE int code_solved(int decoding, int cpu, Chunk *chunk, int taps) {
    ptrdiff_t steps = 0;
    for (ptrdiff_t row = 0; row < chunk->rows; row += STRETCHES) steps += stretch_length(chunk, row) * chunk->channels;
    Arena arena = open_arena(sizeof(Stretches) + tabled_size(decoding, steps));
    if (!arena.memory) return NO_MEMORY;
    Stretches *all = piece(&arena, sizeof *all);
    all->solver.taps = taps;
    int32_t lost = log_bucket(MAX(-chunk->low, chunk->low + chunk->highest) >> 20, 0);
    TabledCoder *coder = start_tabled(&arena, decoding, chunk, lost);
    for (ptrdiff_t row = 0; row < chunk->rows; row += STRETCHES) code_stretches(coder, decoding, cpu, chunk, all, row);
    int outcome = finish_tabled(coder, decoding, chunk);
    free(arena.memory);
    return outcome;
}

BOTH_WAYS(solved, (Chunk *chunk, int taps), code_solved, chunk, taps)
