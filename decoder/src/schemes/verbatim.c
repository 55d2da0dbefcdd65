/* No levels: every sample is stored exactly. Alpha and copied chunks are stored this way too. */
#include <math.h>

#include "chunk.h"
#include "inflate.h"

enum { BLOCK_LINES = 1 << 14, BLOCK_HEAD = 9, ZLIB_HEAD = 2, MOST_PRECISION = 53 };
#define UNFIT "its floating-point samples cannot be put together"

static int32_t *codes_in(const Chunk *chunk, Bytes data, Shape shape) {
    return dith_codes_in(chunk, data, dith_take_zeros(chunk->work, count_in(shape), sizeof(float)), shape, false);
}

/* Floats are split into a whole number, which is their code, and a remainder. This is a block of them. */
typedef struct {
    const int32_t *codes;
    size_t first, count;
    uint8_t *widths;   /* how many bits each sample has below its code */
    uint64_t *rests;   /* those bits */
    uint32_t *waiting; /* the samples that have a bit in the next plane */
    uint8_t *words;    /* by which the samples that are too tiny to have a length differ from their codes */
} Floats;

static int length_of(int32_t code) { return bit_length((uint32_t)(code ^ code >> 31)); }

/* Plane b holds bit b of each sample that has so many. */
static bool read_rests(Floats *block, Bytes *remainder, int most, int precision) {
    size_t waiting = 0;
    for (size_t i = 0; i < block->count; i++) {
        int length = length_of(block->codes[i]), width = precision - length < most ? precision - length : most;
        block->widths[i] = (uint8_t)(length && width > 0 ? width : 0);
        block->rests[i] = 0;
        block->waiting[waiting] = (uint32_t)i, waiting += block->widths[i] > 0;
    }
    for (unsigned bit = 0; waiting; bit++) {
        Bytes plane;
        size_t still = 0;
        if (!cut(remainder, divided_up(waiting, 8), &plane)) return false;
        for (size_t k = 0; k < waiting; k++) {
            uint32_t i = block->waiting[still] = block->waiting[k];
            block->rests[i] |= (uint64_t)bit_at(plane.at, k) << bit;
            still += block->widths[i] > bit + 1;
        }
        waiting = still;
    }
    return true;
}

static bool join_block(const Recipe *recipe, Floats *block, Bytes *remainder, void *samples) {
    Bytes head, strays, zlib_head;
    if (!cut(remainder, BLOCK_HEAD, &head)) return false;
    int exponent = (int16_t)number_at(head.at, 2), grid = (int16_t)number_at(head.at + 2, 2);
    if (!read_rests(block, remainder, exponent - grid, (int)smaller(head.at[4], MOST_PRECISION))) return false;
    if (!cut(remainder, word_at(head.at + 5), &strays)) return false;
    size_t size = recipe->part.sample_size, stored = strays.size ? block->count * size : 0, used = 0;
    if (strays.size && !(cut(&strays, ZLIB_HEAD, &zlib_head) && dith_inflate(strays, block->words, &stored)))
        return false;
    for (size_t i = 0; i < block->count; i++) {
        double fraction = (double)(int64_t)block->rests[i] * double_of((uint64_t)(1023 - block->widths[i]) << 52);
        uint64_t pattern = dith_pattern_of(recipe, ldexp(block->codes[i] + fraction, exponent));
        if (!length_of(block->codes[i]) && used < stored) {
            pattern ^= number_at(block->words + used, (size_t)smaller(size, stored - used));
            used += size;
        }
        store_pattern(pattern, size, samples, block->first + i);
    }
    return true;
}

static bool decode_floats(const Chunk *chunk, Bytes remainder, void *samples) {
    Work *work = chunk->work;
    Bytes data;
    if (!cut_field(&remainder, &data)) return damaged(work, UNFIT);
    const int32_t *codes = codes_in(chunk, data, chunk->shape);
    if (!codes) return false;
    size_t most = (size_t)smaller((uint64_t)BLOCK_LINES * chunk->shape.width * chunk->shape.channels, chunk->count);
    Floats block = {0};
    if (!(block.widths = dith_take(work, most, 1)) || !(block.rests = dith_take(work, most, sizeof(uint64_t))) ||
        !(block.waiting = dith_take(work, most, sizeof(uint32_t))) ||
        !(block.words = dith_take(work, most, chunk->recipe->part.sample_size)))
        return false;
    for (; block.first < chunk->count; block.first += most) {
        block.codes = codes + block.first;
        block.count = (size_t)smaller(most, chunk->count - block.first);
        if (!join_block(chunk->recipe, &block, &remainder, samples)) return damaged(work, UNFIT);
    }
    return true;
}

/* In version 1 a code is the sample's own bits, and a double makes two, low half first. */
static bool decode_bit_patterns(const Chunk *chunk, Bytes data, void *samples) {
    size_t size = chunk->recipe->part.sample_size, halves = size == 8 ? 2 : 1;
    Shape shape = chunk->shape;
    shape.channels *= halves;
    const int32_t *codes = codes_in(chunk, data, shape);
    for (size_t i = 0; codes && i < chunk->count; i++) {
        uint64_t low = (uint32_t)codes[halves * i], high = (uint32_t)codes[halves * i + halves - 1];
        store_pattern(high << 32 | low, size, samples, i);
    }
    return codes;
}

bool dith_verbatim(const Chunk *chunk, Bytes data, void *samples) {
    const Recipe *recipe = chunk->recipe;
    if (recipe->layout.floating && recipe->version == 1) return decode_bit_patterns(chunk, data, samples);
    if (recipe->layout.floating) return decode_floats(chunk, data, samples);
    const int32_t *codes = codes_in(chunk, data, chunk->shape);
    if (!codes) return false;
    bool wraps = recipe->part.depth == 32 && !recipe->layout.is_signed;
    if (wraps) memcpy(samples, codes, chunk->count * sizeof *codes);
    else dith_place_codes(chunk, codes, NULL, 0, recipe->layout.unit, samples, 0, chunk->count);
    return true;
}
