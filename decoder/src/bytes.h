/* A view of some bytes of the file, from whose front fields are cut. */
#ifndef DITH_BYTES_H
#define DITH_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    const uint8_t *at;
    size_t size;
} Bytes;

/* The little-endian number in `size` bytes, at most 8. */
static inline uint64_t number_at(const uint8_t *at, size_t size) {
    uint64_t number = 0;
    while (size--) number = number << 8 | at[size];
    return number;
}

static inline uint32_t word_at(const uint8_t *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Number i of `count`, which are stored as the lowest byte of each, then the next byte of each, and so on. */
static inline uint64_t number_in_planes(const uint8_t *planes, size_t count, size_t size, size_t i) {
    uint64_t number = 0;
    while (size--) number = number << 8 | planes[size * count + i];
    return number;
}

static inline double double_of(uint64_t pattern) {
    double number;
    memcpy(&number, &pattern, sizeof number);
    return number;
}

static inline bool bit_at(const uint8_t *bits, size_t i) { return bits[i / 8] >> i % 8 & 1; }

static inline int bit_length(uint64_t number) { return number ? 64 - __builtin_clzll(number) : 0; }

static inline uint64_t divided_up(uint64_t total, uint64_t piece) { return total / piece + (total % piece > 0); }

static inline uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }

/* Moves the first `size` bytes of `rest` to `front`, if there are so many. */
static inline bool cut(Bytes *rest, uint64_t size, Bytes *front) {
    if (size > rest->size) return false;
    *front = (Bytes){rest->at, (size_t)size};
    *rest = (Bytes){rest->at + size, rest->size - (size_t)size};
    return true;
}

/* The same for a field that follows its length, in 4 bytes. */
static inline bool cut_field(Bytes *rest, Bytes *field) {
    Bytes length;
    return cut(rest, 4, &length) && cut(rest, word_at(length.at), field);
}

static inline bool spells(Bytes text, const char *word) {
    return text.size == strlen(word) && !memcmp(text.at, word, text.size);
}

#endif
