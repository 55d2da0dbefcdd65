#include "axes.h"

enum { VALUE_SIZE = 4, TILE_SIDE = 64 };

/* In tiles, so that both sides stay in the cache, and along the longer axis. `size` is that of an entry. */
static inline void transpose(char *to, const char *from, size_t rows, size_t columns, size_t size) {
    for (size_t top = 0; top < rows; top += TILE_SIDE)
        for (size_t left = 0; left < columns; left += TILE_SIDE) {
            size_t bottom = (size_t)smaller(top + TILE_SIDE, rows), right = (size_t)smaller(left + TILE_SIDE, columns);
#define MOVE memcpy(to + (x * rows + y) * size, from + (y * columns + x) * size, size)
            if (rows > columns)
                for (size_t x = left; x < right; x++)
                    for (size_t y = top; y < bottom; y++) MOVE;
            else
                for (size_t y = top; y < bottom; y++)
                    for (size_t x = left; x < right; x++) MOVE;
        }
}

void *dith_swapped(Work *work, const void *values, size_t outer, size_t a, size_t b, size_t inner) {
    if (!values || a == 1 || b == 1) return (void *)values;
    char *swapped = dith_take(work, outer * a * b * inner, VALUE_SIZE);
    for (size_t i = 0, size = a * b * inner * VALUE_SIZE; swapped && i < outer; i++) {
        char *to = swapped + i * size;
        const char *from = (const char *)values + i * size;
        switch (inner) { /* with a constant size, a move is no call */
        case 1: transpose(to, from, a, b, VALUE_SIZE); break;
        case 2: transpose(to, from, a, b, 2 * VALUE_SIZE); break;
        case 3: transpose(to, from, a, b, 3 * VALUE_SIZE); break;
        default: transpose(to, from, a, b, inner * VALUE_SIZE);
        }
    }
    return swapped;
}

void *dith_resized(Work *work, const void *values, size_t outer, size_t length, size_t new_length, size_t inner) {
    if (!values || length == new_length) return (void *)values;
    size_t size = inner * VALUE_SIZE, common = (size_t)smaller(length, new_length);
    char *resized = dith_take(work, (uint64_t)outer * new_length, size);
    for (size_t i = 0; resized && i < outer; i++) {
        char *to = resized + i * new_length * size;
        memcpy(to, (const char *)values + i * length * size, common * size);
        for (size_t k = common; k < new_length; k++) memcpy(to + k * size, to + (common - 1) * size, size);
    }
    return resized;
}
