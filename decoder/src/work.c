#include "work.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { LONGEST_NAME = 40 };

struct Block {
    Block *next;
    void *memory;
    size_t size;
};

static void *no_memory(Work *work) {
    dith_fail(work, DITH_NO_MEMORY, "there is not enough memory");
    return NULL;
}

/* A block serves again only at the very same size, so that a sanitizer sees every overrun. */
void *dith_take(Work *work, uint64_t count, size_t size) {
    if (count > PTRDIFF_MAX / size) return no_memory(work);
    Block **next = work->latest ? &work->latest->next : &work->first;
    if (!*next && !(*next = calloc(1, sizeof **next))) return no_memory(work);
    Block *block = work->latest = *next;
    size_t wanted = count ? (size_t)count * size : 1;
    if (!block->memory || block->size != wanted) {
        free(block->memory);
        block->memory = malloc(block->size = wanted);
    }
    return block->memory ? block->memory : no_memory(work);
}

void *dith_take_zeros(Work *work, uint64_t count, size_t size) {
    void *memory = dith_take(work, count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

void dith_start_over(Work *work) { work->latest = NULL; }

void dith_free_all(Work *work) {
    for (Block *block = work->first, *next; block; block = next) {
        next = block->next;
        free(block->memory);
        free(block);
    }
    work->first = work->latest = NULL;
}

bool dith_fail(Work *work, dith_status status, const char *format, ...) {
    if (work->error->status != DITH_OK) return false;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(work->error->message, sizeof work->error->message, format, arguments);
    va_end(arguments);
    work->error->status = status;
    return false;
}

bool dith_lack(Work *work, const char *kind, Bytes name, const char *way_out) {
    char printable[LONGEST_NAME + 1] = {0};
    for (size_t i = 0; i < smaller(name.size, LONGEST_NAME); i++)
        printable[i] = name.at[i] >= ' ' && name.at[i] <= '~' ? (char)name.at[i] : '?';
    return dith_fail(work, DITH_UNSUPPORTED, "it needs the %s '%s', which this decoder lacks. %s", kind, printable,
                     way_out);
}
