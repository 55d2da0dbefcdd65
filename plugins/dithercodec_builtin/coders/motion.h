/* The blocks of a frame, each taken from some place in the frame before. */
#ifndef DITHERCODEC_MOTION_H
#define DITHERCODEC_MOTION_H

#include "bit_stream.h"

enum { SIDE = 16 /* of a block */, MARGIN = SIDE + 16 };
enum { FRACTION_BITS = 3, WHOLE = 1 << FRACTION_BITS, FARTHEST = 1024 * WHOLE };

#define ACROSS_BLOCK INDEPENDENT ROLLED for (ptrdiff_t x = 0; x < SIDE; x++)

/* In eighths of a sample. A block that `stays` as it was does not move, and only passes its vector on. */
typedef struct {
    int32_t right, down, stays;
} Vector;

/* The shape of the planes, which have a margin all round. `vectors` has one for each block, and a rim of zeros. */
typedef struct {
    ptrdiff_t rows, width, stride, blocks_across, blocks_down;
    Vector *vectors;
} Field;

INLINE Vector *vector_at(const Field *field, ptrdiff_t column, ptrdiff_t row) {
    return field->vectors + (row + 1) * (field->blocks_across + 2) + column + 1;
}

INLINE int is_same(Vector a, Vector b) { return a.right == b.right && a.down == b.down; }
INLINE int32_t median(int32_t a, int32_t b, int32_t c) { return clamp(c, MIN(a, b), MAX(a, b)); }

INLINE Vector expected_vector(const Field *field, ptrdiff_t column, ptrdiff_t row) {
    Vector west = *vector_at(field, column - 1, row), *above = vector_at(field, column, row - 1);
    if (row == 0) return (Vector){west.right, west.down};
    return (Vector){median(west.right, above->right, above[1].right), median(west.down, above->down, above[1].down)};
}

static void pass_vectors(BitStream *stream, int decoding, const Field *field, uint32_t any_stays) {
    any_stays = pass_bits(stream, decoding, 1, any_stays);
    for (ptrdiff_t row = 0; row < field->blocks_down; row++)
        for (ptrdiff_t column = 0; column < field->blocks_across; column++) {
            Vector *vector = vector_at(field, column, row), known = expected_vector(field, column, row);
            int32_t stays = any_stays && pass_bits(stream, decoding, 1, (uint32_t)vector->stays);
            if (!stays && pass_bits(stream, decoding, 1, !is_same(*vector, known))) {
                known.right += pass_signed(stream, decoding, 1, vector->right - known.right);
                known.down += pass_signed(stream, decoding, 1, vector->down - known.down);
            }
            *vector = (Vector){clamp(known.right, -FARTHEST, FARTHEST), clamp(known.down, -FARTHEST, FARTHEST), stays};
            hold_back(stream);
        }
}

INLINE void extend_row(int32_t *row, ptrdiff_t width, ptrdiff_t reach) {
    int32_t first = row[0], last = row[width - 1];
    for (ptrdiff_t x = 0; x < reach; x++) row[x - reach] = first;
    for (ptrdiff_t x = 0; x < reach; x++) row[width + x] = last;
}

/* Repeats the edges of a plane `reach` times. */
INLINE void extend(const Field *field, int32_t *plane, ptrdiff_t reach) {
    int32_t *last = plane + (field->rows - 1) * field->stride;
    for (int32_t *row = plane; row <= last; row += field->stride) extend_row(row, field->width, reach);
    size_t size = (size_t)(field->width + 2 * reach) * sizeof *plane;
    for (ptrdiff_t away = field->stride; away <= reach * field->stride; away += field->stride) {
        memcpy(plane - reach - away, plane - reach, size);
        memcpy(last - reach + away, last - reach, size);
    }
}

/* The Lanczos kernel for each eighth, in 64ths: from two samples before to three after. */
enum { LOBES = 3, FARTHEST_READ = SIDE + 2 * LOBES };
static const int32_t LANCZOS[WHOLE][2 * LOBES] = {
    {0, 0, 64, 0, 0, 0},    {1, -5, 62, 8, -2, 0},  {2, -9, 57, 17, -4, 1}, {2, -9, 49, 28, -7, 1},
    {2, -9, 39, 39, -9, 2}, {1, -7, 28, 49, -9, 2}, {1, -4, 17, 57, -9, 2}, {0, -2, 8, 62, -5, 1}};

/* The whole sample at which a vector points. Once they are clear of the plane, all blocks are alike. */
INLINE const int32_t *source_of(const Field *field, const int32_t *past, ptrdiff_t column, ptrdiff_t row, Vector by) {
    int64_t x = clamp64(column * SIDE + (by.right >> FRACTION_BITS), -SIDE - LOBES, field->width + 1);
    int64_t y = clamp64(row * SIDE + (by.down >> FRACTION_BITS), -SIDE - LOBES, field->rows + 1);
    return past + y * field->stride + x;
}

/* Some `rows` of a block, each sample from neighbours that lie `apart`. */
INLINE void interpolate(const int32_t *from, ptrdiff_t stride, ptrdiff_t apart, int32_t fraction, int rows,
                        int32_t *restrict to, ptrdiff_t its_stride) {
    for (int y = 0; y < rows; y++, from += stride, to += its_stride) ACROSS_BLOCK {
        int32_t sum = 32;
        UNROLLED for (int k = 0; k < 2 * LOBES; k++) sum += LANCZOS[fraction][k] * from[x + (k + 1 - LOBES) * apart];
        to[x] = sum >> 6;
    }
}

/* First across, then down. Without a fraction, a filter would change nothing. */
INLINE void move_block(const int32_t *source, ptrdiff_t stride, Vector by, int32_t *to, ptrdiff_t its_stride) {
    enum { ABOVE = LOBES - 1, ROWS = ABOVE + SIDE + LOBES };
    int32_t across[ROWS * SIDE], right = by.right & (WHOLE - 1), down = by.down & (WHOLE - 1);
    if (right && down) {
        interpolate(source - ABOVE * stride, stride, 1, right, ROWS, across, SIDE);
        interpolate(across + ABOVE * SIDE, SIDE, SIDE, down, SIDE, to, its_stride);
    } else if (right || down) {
        interpolate(source, stride, right ? 1 : stride, right | down, SIDE, to, its_stride);
    } else {
        for (int y = 0; y < SIDE; y++) memcpy(to + y * its_stride, source + y * stride, SIDE * sizeof *to);
    }
}

/* `past` is extended by FARTHEST_READ. */
INLINE void move_plane(const Field *field, const int32_t *past, int32_t *moved) {
    for (ptrdiff_t row = 0; row < field->blocks_down; row++)
        for (ptrdiff_t column = 0; column < field->blocks_across; column++) {
            Vector by = *vector_at(field, column, row);
            if (by.stays) by = (Vector){0, 0};
            int32_t *block = moved + SIDE * (row * field->stride + column);
            move_block(source_of(field, past, column, row, by), field->stride, by, block, field->stride);
        }
}

#endif
