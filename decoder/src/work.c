#include "work.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

enum { LONGEST_NAME = 40, HUGE_PAGE = 2 << 20 };

/* A sanitizer sees an overrun only if a block has the very size that was asked for. */
#ifdef __SANITIZE_ADDRESS__
enum { IS_EXACT = true };
#else
enum { IS_EXACT = false };
#endif

struct Block {
    Block *next;
    void *memory;
    size_t size;
};

static void *no_memory(Work *work) {
    dith_fail(work, DITH_NO_MEMORY, "there is not enough memory");
    return NULL;
}

/* With small pages, the faults of a first chunk would take as long as decoding it. */
static void *allocated(size_t size) {
#ifdef MADV_HUGEPAGE
    void *memory;
    size_t in_pages = (size_t)divided_up(size, HUGE_PAGE) * HUGE_PAGE;
    if (!IS_EXACT && size >= HUGE_PAGE / 4 && !posix_memalign(&memory, HUGE_PAGE, in_pages)) {
        madvise(memory, in_pages, MADV_HUGEPAGE);
        return memory;
    }
#endif
    return malloc(size);
}

static Block *spare_block(Work *work, size_t size) {
    for (Block **link = &work->spare, *block; (block = *link); link = &block->next)
        if (IS_EXACT ? block->size == size : block->size >= size && block->size / 2 <= size) {
            *link = block->next;
            return block;
        }
    return NULL;
}

static Block *new_block(size_t size) {
    Block *block = malloc(sizeof *block);
    if (block) *block = (Block){NULL, allocated(size), size};
    if (block && block->memory) return block;
    free(block);
    return NULL;
}

void *dith_take(Work *work, uint64_t count, size_t size) {
    if (count > PTRDIFF_MAX / size) return no_memory(work);
    size_t wanted = count ? (size_t)count * size : 1;
    Block *block = spare_block(work, wanted);
    if (!block && !(block = new_block(wanted))) return no_memory(work);
    block->next = work->used;
    work->used = block;
    return block->memory;
}

void *dith_take_zeros(Work *work, uint64_t count, size_t size) {
    void *memory = dith_take(work, count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

/* What the last round did not need again is freed. */
void dith_start_over(Work *work) {
    for (Block *block = work->spare, *next; block; block = next) {
        next = block->next;
        free(block->memory);
        free(block);
    }
    work->spare = work->used;
    work->used = NULL;
}

void dith_free_all(Work *work) {
    while (work->used || work->spare) dith_start_over(work);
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
