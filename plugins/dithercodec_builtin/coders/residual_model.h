/* Reads what `fast` wrote in format version 1: small residuals, in bytes that suit a general entropy coder.
 *
 * A row is predicted from the subtractive outputs of the row above alone. Sound is a single row. Several
 * residuals share a byte, as digits of which the highest means "escaped". All sums wrap.
 */
#include "dispatch.h"

enum {
    SHALLOW = 12, /* codes that span fewer levels: four digits to a byte, signed by the way the guess leans */
    DEEP = 96,    /* codes that span this many also depend on their left neighbour and the channel before */
    LONGEST_ESCAPE = 5,
};

typedef struct {
    const uint8_t *symbols, *escapes;
    size_t escapes_size, escapes_used;
} Streams;

typedef struct {
    size_t rows, length, channels; /* `length` counts the samples of a row */
    uint32_t span;                 /* the highest code less the lowest */
    int picture;
} Shape;

INLINE int is_shallow(Shape shape) { return shape.picture && shape.span < SHALLOW; }
INLINE size_t symbols_in_row(Shape shape) {
    return is_shallow(shape) ? (shape.length + 3) / 4 : (shape.length + 2) / 3;
}

/* Seven bits to a byte, lowest first. Past the end of its data, it reads zeros and goes on counting. */
INLINE uint32_t read_escape(Streams *streams) {
    uint32_t value = 0;
    for (int shift = 0; shift < 7 * LONGEST_ESCAPE; shift += 7) {
        size_t at = streams->escapes_used++;
        uint8_t byte = at < streams->escapes_size ? streams->escapes[at] : 0;
        value |= (uint32_t)(byte & 127) << shift;
        if (byte < 128) break;
    }
    return value;
}

INLINE void read_residuals(Streams *streams, uint32_t *row, size_t length, size_t per_byte, uint32_t base) {
    for (size_t start = 0; start < length; start += per_byte) {
        uint32_t symbol = *streams->symbols++;
        for (size_t i = start; i < MIN(start + per_byte, length); i++, symbol /= base) {
            uint32_t number = symbol % base + (symbol % base == base - 1 ? read_escape(streams) : 0);
            row[i] = number >> 1 ^ (0 - (number & 1));
        }
    }
}

/* Adds to each residual all, or three quarters, of the one before it in its channel. */
INLINE void accumulate(uint32_t *row, Shape shape, int whole) {
    for (size_t i = shape.channels; i < shape.length; i++) {
        uint32_t before = row[i - shape.channels];
        row[i] += whole ? before : before - (uint32_t)((int32_t)(before + 2) >> 2);
    }
}

INLINE void undo_differences(uint32_t *row, Shape shape, int first_row) {
    if (!shape.picture) accumulate(row, shape, 0);
    else if (shape.span >= DEEP)
        for (uint32_t *pixel = row; pixel < row + shape.length; pixel += shape.channels)
            for (size_t c = 1; c < shape.channels; c++) pixel[c] += pixel[c - 1];
    if (first_row || shape.span >= DEEP) accumulate(row, shape, first_row);
}

/* Turns residuals into codes. `above` and `outputs` are in 256ths of a step, with a pixel of margin. */
INLINE void add_guesses(uint32_t *restrict row, const float *restrict dither, const uint32_t *restrict above,
                        uint32_t *restrict outputs, size_t length, size_t channels, uint32_t leaning) {
    for (size_t i = 0; i < length; i++) {
        uint32_t offset = (uint32_t)dither_in_256ths(dither[i]);
        uint32_t sum = above[i] + 2 * above[i + channels] + above[i + 2 * channels] + 4 * offset + 512;
        uint32_t guess = (uint32_t)((int32_t)sum >> 10), negate = 0 - (sum >> 9 & leaning);
        row[i] = guess + ((row[i] ^ negate) - negate);
        outputs[i + channels] = 256 * row[i] - offset;
    }
    memcpy(outputs, outputs + channels, channels * sizeof *outputs);
    memcpy(outputs + channels + length, outputs + length, channels * sizeof *outputs);
}

static int decode_rows(Streams *streams, uint32_t *codes, const float *dither, Shape shape) {
    size_t length = shape.length, padded = length + 2 * shape.channels;
    uint32_t *outputs = calloc(2 * padded, sizeof *outputs);
    if (!outputs) return -1;
    for (size_t y = 0; y < shape.rows; y++, codes += length, dither += length) {
        if (is_shallow(shape)) read_residuals(streams, codes, length, 4, 4);
        else read_residuals(streams, codes, length, 3, 6);
        undo_differences(codes, shape, y == 0);
        add_guesses(codes, dither, outputs + (~y & 1) * padded, outputs + (y & 1) * padded, length, shape.channels,
                    is_shallow(shape) && y > 0);
    }
    free(outputs);
    return 0;
}
