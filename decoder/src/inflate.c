#include "inflate.h"

enum { LONGEST_CODE = 15, QUICK_BITS = 9, SYMBOLS = 288, DISTANCES = 32, END_OF_BLOCK = 256, NO_SYMBOL = SYMBOLS };
enum { STORED, FIXED, DYNAMIC };

/* Past its end a stream gives zeros, and `used` goes on counting. */
typedef struct {
    Bytes stream;
    size_t used;
    uint64_t held;
    int count; /* of the bits that are held */
    uint8_t *bytes;
    size_t size, room;
} Inflater;

/* A canonical Huffman code. */
typedef struct {
    uint16_t quick[1 << QUICK_BITS]; /* by the next bits: 16 * symbol + length; or 0 if the code is longer */
    uint16_t counts[LONGEST_CODE + 1], by_length[SYMBOLS];
} Code;

static inline uint32_t peek(Inflater *from, int count) {
    for (; from->count < count; from->count += 8, from->used++)
        if (from->used < from->stream.size) from->held |= (uint64_t)from->stream.at[from->used] << from->count;
    return (uint32_t)from->held & ((1u << count) - 1);
}

static inline uint32_t take(Inflater *from, int count) {
    uint32_t bits = peek(from, count);
    from->held >>= count;
    from->count -= count;
    return bits;
}

static bool has_overrun(const Inflater *from) { return from->used - (size_t)from->count / 8 > from->stream.size; }

static uint32_t mirrored(uint32_t word, int length) {
    uint32_t result = 0;
    for (; length--; word >>= 1) result = result << 1 | (word & 1);
    return result;
}

/* False if there are more codes of some length than exist. */
static bool build(Code *code, const uint8_t *lengths, int symbols) {
    uint32_t words[LONGEST_CODE + 1] = {0}, places[LONGEST_CODE + 1] = {0};
    memset(code, 0, sizeof *code);
    for (int symbol = 0; symbol < symbols; symbol++) code->counts[lengths[symbol]] += lengths[symbol] > 0;
    for (int length = 1; length <= LONGEST_CODE; length++) {
        words[length] = 2 * (words[length - 1] + code->counts[length - 1]);
        places[length] = places[length - 1] + code->counts[length - 1];
        if (words[length] + code->counts[length] > 1u << length) return false;
    }
    for (int symbol = 0; symbol < symbols; symbol++) {
        int length = lengths[symbol];
        if (length) code->by_length[places[length]++] = (uint16_t)symbol;
        if (!length || length > QUICK_BITS) continue;
        for (uint32_t bits = mirrored(words[length]++, length); bits < 1 << QUICK_BITS; bits += 1u << length)
            code->quick[bits] = (uint16_t)(16 * symbol + length);
    }
    return true;
}

static inline uint32_t next_symbol(Inflater *from, const Code *code) {
    uint32_t entry = code->quick[peek(from, QUICK_BITS)];
    if (entry) {
        take(from, entry % 16);
        return entry / 16;
    }
    for (uint32_t length = 1, place = 0, among = 0; length <= LONGEST_CODE; length++) {
        among = 2 * among + take(from, 1); /* counted from the first code of this length */
        if (among < code->counts[length]) return code->by_length[place + among];
        place += code->counts[length];
        among -= code->counts[length];
    }
    return NO_SYMBOL;
}

/* Lengths and distances have `steps` symbols to an octave, and extra bits for what lies between. */
static inline uint32_t extended(Inflater *from, uint32_t symbol, uint32_t steps) {
    if (symbol < 2 * steps) return symbol;
    int extra = (int)(symbol / steps) - 1;
    return ((steps + symbol % steps) << extra) + take(from, extra);
}

static bool read_matches(Inflater *from, const Code *symbols, const Code *distances) {
    for (uint32_t symbol; (symbol = next_symbol(from, symbols)) != END_OF_BLOCK;) {
        if (symbol > 285 || from->size == from->room || has_overrun(from)) return false;
        if (symbol < END_OF_BLOCK) {
            from->bytes[from->size++] = (uint8_t)symbol;
            continue;
        }
        size_t length = symbol == 285 ? 258 : 3 + extended(from, symbol - 257, 4);
        if ((symbol = next_symbol(from, distances)) > 29) return false;
        size_t distance = 1 + extended(from, symbol, 2);
        if (distance > from->size || length > from->room - from->size) return false;
        uint8_t *to = from->bytes + from->size;
        for (const uint8_t *source = to - distance, *end = to + length; to < end;) *to++ = *source++;
        from->size += length;
    }
    return true;
}

static bool read_stored(Inflater *from) {
    take(from, from->count % 8);
    uint32_t length = take(from, 16), complement = take(from, 16);
    if ((length ^ complement) != 0xFFFF || length > from->room - from->size) return false;
    while (length--) from->bytes[from->size++] = (uint8_t)take(from, 8);
    return true;
}

/* The lengths of a dynamic block's two codes, which are themselves coded, with repeats. */
static bool read_lengths(Inflater *from, uint8_t *lengths, uint32_t count) {
    static const uint8_t ORDER[19] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    uint8_t own_lengths[19] = {0};
    Code code;
    for (uint32_t i = 0, given = 4 + take(from, 4); i < given; i++) own_lengths[ORDER[i]] = (uint8_t)take(from, 3);
    if (!build(&code, own_lengths, 19)) return false;
    for (uint32_t i = 0, times; i < count; i += times) {
        uint32_t symbol = next_symbol(from, &code);
        times = symbol < 16 ? 1 : symbol < 18 ? 3 + take(from, (int)symbol - 14) : 11 + take(from, 7);
        if (symbol == NO_SYMBOL || (symbol == 16 && !i) || times > count - i) return false;
        memset(lengths + i, symbol < 16 ? (int)symbol : symbol == 16 ? lengths[i - 1] : 0, times);
    }
    return true;
}

static bool read_block(Inflater *from) {
    uint8_t lengths[SYMBOLS + DISTANCES];
    uint32_t kind = take(from, 2), symbol_count = SYMBOLS, distance_count = DISTANCES;
    if (kind == STORED) return read_stored(from);
    if (kind == FIXED) {
        for (int i = 0; i < SYMBOLS; i++) lengths[i] = i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : 8;
        memset(lengths + SYMBOLS, 5, DISTANCES);
    } else {
        symbol_count = 257 + take(from, 5);
        distance_count = 1 + take(from, 5);
        if (kind != DYNAMIC || !read_lengths(from, lengths, symbol_count + distance_count)) return false;
    }
    Code symbols, distances;
    return build(&symbols, lengths, (int)symbol_count) &&
           build(&distances, lengths + symbol_count, (int)distance_count) && read_matches(from, &symbols, &distances);
}

bool dith_inflate(Bytes stream, uint8_t *bytes, size_t *size) {
    Inflater from = {.stream = stream, .bytes = bytes, .room = *size};
    for (bool is_last = false; !is_last;) {
        is_last = take(&from, 1);
        if (!read_block(&from) || has_overrun(&from)) return false;
    }
    *size = from.size;
    return true;
}

uint8_t *dith_inflated(Work *work, Bytes stream, size_t size, const char *cause) {
    uint8_t *bytes = dith_take(work, size, 1);
    size_t held = size;
    return !bytes || (dith_inflate(stream, bytes, &held) && held == size) ? bytes : nothing_as(work, cause);
}
