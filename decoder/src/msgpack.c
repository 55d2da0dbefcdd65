#include "msgpack.h"

#include <math.h>

typedef enum { INVALID, NIL, FLAG, COUNT, NUMBER, TEXT, BINARY, EXTENSION, ARRAY, MAP } Kind;

/* An array or a map is only its `count`: its items are the values that follow. */
typedef struct {
    Kind kind;
    uint64_t count;
    double number;
    Bytes bytes;
} Value;

static Bytes next_bytes(Unpacker *from, uint64_t size) {
    Bytes bytes = {from->rest.at, 0};
    from->failed |= !cut(&from->rest, size, &bytes);
    return bytes;
}

static uint64_t big_endian(Unpacker *from, size_t size) {
    Bytes bytes = next_bytes(from, size);
    uint64_t number = 0;
    for (size_t i = 0; i < bytes.size; i++) number = number << 8 | bytes.at[i];
    return number;
}

static Value whole(uint64_t count) {
    return (Value){.kind = count >> 63 ? NUMBER : COUNT, .count = count, .number = (double)count};
}

static Value signed_whole(uint64_t bits, size_t size) {
    uint64_t sign = 1ull << (8 * size - 1);
    return bits & sign ? (Value){.kind = NUMBER, .number = -(double)(sign - (bits ^ sign))} : whole(bits);
}

static Value single(uint32_t pattern) {
    float number;
    memcpy(&number, &pattern, sizeof number);
    return (Value){.kind = NUMBER, .number = number};
}

static Value with_bytes(Unpacker *from, Kind kind, uint64_t size) {
    return (Value){.kind = kind, .bytes = next_bytes(from, size)};
}

static Value with_items(Unpacker *from, Kind kind, uint64_t count) {
    return (Value){.kind = count <= from->rest.size ? kind : INVALID, .count = count};
}

static Value next_value(Unpacker *from) {
    unsigned tag = (unsigned)big_endian(from, 1);
    if (tag < 0x80) return whole(tag);
    if (tag < 0xA0) return with_items(from, tag < 0x90 ? MAP : ARRAY, tag & 15);
    if (tag < 0xC0) return with_bytes(from, TEXT, tag & 31);
    if (tag < 0xC2) return (Value){.kind = tag == 0xC0 ? NIL : INVALID};
    if (tag < 0xC4) return (Value){.kind = FLAG, .count = tag & 1};
    if (tag < 0xC7) return with_bytes(from, BINARY, big_endian(from, 1u << (tag - 0xC4)));
    if (tag < 0xCA) return with_bytes(from, EXTENSION, 1 + big_endian(from, 1u << (tag - 0xC7)));
    if (tag < 0xCB) return single((uint32_t)big_endian(from, 4));
    if (tag < 0xCC) return (Value){.kind = NUMBER, .number = double_of(big_endian(from, 8))};
    if (tag < 0xD0) return whole(big_endian(from, 1u << (tag & 3)));
    if (tag < 0xD4) return signed_whole(big_endian(from, 1u << (tag & 3)), 1u << (tag & 3));
    if (tag < 0xD9) return with_bytes(from, EXTENSION, 1 + (1u << (tag - 0xD4)));
    if (tag < 0xDC) return with_bytes(from, TEXT, big_endian(from, 1u << (tag - 0xD9)));
    if (tag < 0xE0) return with_items(from, tag < 0xDE ? ARRAY : MAP, big_endian(from, 2u << (tag & 1)));
    return signed_whole(tag, 1);
}

static Value expected(Unpacker *from, Kind kind) {
    Value value = next_value(from);
    from->failed |= value.kind != kind && !(kind == NUMBER && value.kind == COUNT);
    return from->failed ? (Value){.bytes = {from->rest.at, 0}} : value;
}

uint64_t dith_unpack_count(Unpacker *from) { return expected(from, COUNT).count; }
bool dith_unpack_flag(Unpacker *from) { return expected(from, FLAG).count; }
Bytes dith_unpack_text(Unpacker *from) { return expected(from, TEXT).bytes; }
Bytes dith_unpack_binary(Unpacker *from) { return expected(from, BINARY).bytes; }
size_t dith_unpack_array(Unpacker *from) { return (size_t)expected(from, ARRAY).count; }
size_t dith_unpack_map(Unpacker *from) { return (size_t)expected(from, MAP).count; }

double dith_unpack_number(Unpacker *from) {
    double number = expected(from, NUMBER).number;
    from->failed |= !isfinite(number);
    return from->failed ? 0 : number;
}

void dith_unpack_tuple(Unpacker *from, size_t length) {
    if (dith_unpack_array(from) != length) from->failed = true;
}

bool dith_unpack_nil(Unpacker *from) {
    Unpacker after = *from;
    bool is_nil = next_value(&after).kind == NIL;
    if (is_nil) *from = after;
    return is_nil;
}

bool dith_is_text_next(Unpacker from) { return next_value(&from).kind == TEXT; }

/* It counts what is still to come, so no depth of nesting can overflow the stack. */
void dith_skip_value(Unpacker *from) {
    for (uint64_t left = 1; left && !from->failed; left--) {
        Value value = next_value(from);
        left += value.kind == ARRAY ? value.count : value.kind == MAP ? 2 * value.count : 0;
        from->failed |= value.kind == INVALID;
    }
}
