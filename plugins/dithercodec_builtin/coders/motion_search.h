/* The encoder's choice of vectors: the best of those nearby, and from there downhill in ever smaller strides. */
#ifndef DITHERCODEC_MOTION_SEARCH_H
#define DITHERCODEC_MOTION_SEARCH_H

#include "motion.h"

enum { MOST_TRIES = 64, BITS_OF_A_BLOCK = 128 /* about; against them, those of its vector are weighed */ };
static const int32_t STRIDES[] = {4 * WHOLE, WHOLE, WHOLE / 4, WHOLE / 8};

typedef struct {
    const Field *field;
    const int32_t *block, *past;
    ptrdiff_t column, row;
    Vector expected, best, tried[MOST_TRIES];
    int tries;
    int64_t least_cost;
} Search;

INLINE int32_t difference(const int32_t *block, ptrdiff_t stride, const int32_t *other, ptrdiff_t its_stride) {
    int32_t sums[SIDE] = {0}, sum = 0;
    for (int y = 0; y < SIDE; y++) ACROSS_BLOCK sums[x] += abs(block[y * stride + x] - other[y * its_stride + x]);
    ACROSS_BLOCK sum += sums[x];
    return sum;
}

INLINE int32_t bits_of(int32_t change) { return 2 * log_bucket((int32_t)zigzag((uint32_t)change) / 2, 0) + 2; }

INLINE void try_vector(Search *search, Vector vector) {
    int needless = search->tries == MOST_TRIES || MAX(abs(vector.right), abs(vector.down)) > FARTHEST;
    for (int i = 0; i < search->tries; i++) needless |= is_same(vector, search->tried[i]);
    if (needless || !search->least_cost) return;
    search->tried[search->tries++] = vector;

    int32_t between[SIDE * SIDE], bits = BITS_OF_A_BLOCK, has_fraction = (vector.right | vector.down) & (WHOLE - 1);
    ptrdiff_t stride = search->field->stride;
    const int32_t *source = source_of(search->field, search->past, search->column, search->row, vector);
    if (has_fraction) move_block(source, stride, vector, between, SIDE);
    if (!is_same(vector, search->expected))
        bits += bits_of(vector.right - search->expected.right) + bits_of(vector.down - search->expected.down);
    int64_t misfit = difference(search->block, stride, has_fraction ? between : source, has_fraction ? SIDE : stride);
    if (misfit * bits < search->least_cost) search->least_cost = misfit * bits, search->best = vector;
}

/* Wide strides go from whole sample to whole sample, which is far quicker. */
INLINE void descend(Search *search, int32_t stride) {
    int32_t grain = stride < WHOLE ? 1 : WHOLE;
    Vector last;
    do {
        last = search->best;
        Vector from = {(last.right + grain / 2) & -grain, (last.down + grain / 2) & -grain};
        ROLLED for (int way = 0; way < 4; way++) {
            int32_t step = way & 1 ? stride : -stride;
            try_vector(search, (Vector){from.right + step * (way < 2), from.down + step * (way >= 2)});
        }
    } while (!is_same(search->best, last));
}

/* The field still holds the last frame's vectors, from this block on. */
INLINE Vector best_vector(const Field *field, const int32_t *frame, const int32_t *past, ptrdiff_t column,
                          ptrdiff_t row) {
    Search search = {field, frame + SIDE * (row * field->stride + column), past, column, row, .least_cost = INT64_MAX};
    search.expected = expected_vector(field, column, row);
    const Vector *own = vector_at(field, column, row), *above = vector_at(field, column, row - 1);
    Vector nearby[] = {search.expected, {0, 0}, own[-1], *above, *own, *vector_at(field, column, row + 1)};
    ROLLED for (size_t i = 0; i < sizeof nearby / sizeof *nearby; i++) try_vector(&search, nearby[i]);
    ROLLED for (size_t i = 0; i < sizeof STRIDES / sizeof *STRIDES; i++) descend(&search, STRIDES[i]);
    return search.best;
}

#endif
