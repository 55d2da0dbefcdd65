/* A kernel's working memory: one allocation, handed out in pieces that each begin a cache line. */
#ifndef DITHERCODEC_ARENA_H
#define DITHERCODEC_ARENA_H

#include "dispatch.h"

enum { CACHE_LINE = 64, MOST_PIECES = 32 };

typedef struct {
    char *memory, *next; /* `memory` is what to free, and NULL if there was none to be had */
} Arena;

/* `size` is the sum of the pieces. */
static Arena open_arena(size_t size) {
    char *memory = malloc(size + MOST_PIECES * CACHE_LINE);
    return (Arena){memory, memory};
}

static void *piece(Arena *arena, size_t size) {
    char *start = arena->next + (0 - (uintptr_t)arena->next) % CACHE_LINE;
    arena->next = start + size;
    return start;
}

INLINE void *zeros(Arena *arena, size_t size) { return memset(piece(arena, size), 0, size); }

#endif
