/* What every step of the decoder needs: memory, and a way to say why it cannot go on.
 *
 * A function that fails says why, and returns false or NULL. Only the first reason counts. No function frees what it
 * took: the next chunk gets the blocks again, which spares it the page faults of fresh memory.
 */
#ifndef DITH_WORK_H
#define DITH_WORK_H

#include "bytes.h"
#include "dith.h"

typedef struct Block Block;

typedef struct {
    dith_error *error;
    Block *used, *spare; /* the spare ones were in use before the work started over */
} Work;

/* Room for `count` items, which is not cleared. */
void *dith_take(Work *work, uint64_t count, size_t size);
void *dith_take_zeros(Work *work, uint64_t count, size_t size);
void dith_start_over(Work *work);
void dith_free_all(Work *work);

__attribute__((format(printf, 3, 4))) bool dith_fail(Work *work, dith_status status, const char *format, ...);

/* Names what the decoder lacks. `name` comes from the file, so it is shortened and kept to printable ASCII. */
bool dith_lack(Work *work, const char *kind, Bytes name, const char *way_out);

static inline bool damaged(Work *work, const char *cause) { return dith_fail(work, DITH_DAMAGED, "%s", cause); }

/* For a function that returns an array. */
static inline void *nothing_as(Work *work, const char *cause) {
    damaged(work, cause);
    return NULL;
}

#endif
