/* The `fast` model: codes to small residuals, and those to bytes that suit a general entropy coder.
 *
 * A row is predicted from the subtractive outputs of the row above alone, so the whole row is vector code.
 * Sound is a single row. Several residuals share a byte, as digits of which the highest means "escaped";
 * a Huffman code then sees how they move together. All sums wrap, and so stay reversible.
 */
#include "dispatch.h"

enum {
    SHALLOW = 12, /* codes that span fewer levels: four digits to a byte, signed by the way the guess leans */
    DEEP = 96,    /* codes that span this many also gain from their left neighbour and the channel before */
    LONGEST_ESCAPE = 5,
};

typedef struct {
    uint8_t *symbols, *escapes;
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

INLINE uint32_t zigzag(uint32_t value) { return value << 1 ^ (0 - (value >> 31)); }
INLINE uint32_t unzigzag(uint32_t value) { return value >> 1 ^ (0 - (value & 1)); }
INLINE uint32_t share(uint32_t value, int whole) {
    return whole ? value : value - (uint32_t)((int32_t)(value + 2) >> 2);
}

/* Takes from each residual all, or three quarters, of the one before it in its channel; or puts that back. */
INLINE void difference(int undo, uint32_t *row, Shape shape, int whole) {
    for (size_t i = shape.channels; undo && i < shape.length; i++) row[i] += share(row[i - shape.channels], whole);
    for (size_t i = shape.length; !undo && i-- > shape.channels;) row[i] -= share(row[i - shape.channels], whole);
}

INLINE void difference_channels(int undo, uint32_t *row, Shape shape) {
    for (uint32_t *pixel = row; pixel < row + shape.length; pixel += shape.channels) {
        for (size_t c = 1; undo && c < shape.channels; c++) pixel[c] += pixel[c - 1];
        for (size_t c = shape.channels - 1; !undo && c > 0; c--) pixel[c] -= pixel[c - 1];
    }
}

INLINE void second_difference(int undo, uint32_t *row, Shape shape) {
    if (!shape.picture) difference(undo, row, shape, 0);
    else if (shape.span >= DEEP) difference_channels(undo, row, shape);
}

INLINE void decorrelate(int undo, uint32_t *row, Shape shape, int first_row) {
    if (undo) second_difference(undo, row, shape);
    if (first_row) difference(undo, row, shape, 1);
    else if (shape.span >= DEEP) difference(undo, row, shape, 0);
    if (!undo) second_difference(undo, row, shape);
}

/* Seven bits to a byte, lowest first. Past the end of its data, a decoder reads zeros and goes on counting. */
INLINE uint32_t code_escape(int decoding, Streams *streams, uint32_t value) {
    if (decoding) value = 0;
    for (int shift = 0; shift < 7 * LONGEST_ESCAPE; shift += 7) {
        size_t at = streams->escapes_used++;
        if (!decoding) streams->escapes[at] = (uint8_t)((value >> shift & 127) | (value >> shift > 127) << 7);
        uint8_t byte = at < streams->escapes_size ? streams->escapes[at] : 0;
        if (decoding) value |= (uint32_t)(byte & 127) << shift;
        if (byte < 128) break;
    }
    return value;
}

/* `digits` is padded with zeros to a multiple of eight. */
INLINE void code_escapes(int decoding, Streams *streams, const uint8_t *digits, uint32_t *residuals, size_t length,
                         uint8_t escape) {
    for (size_t start = 0; start < length; start += 8) {
        uint64_t eight, ones = 0x0101010101010101;
        memcpy(&eight, digits + start, 8);
        if (!((eight + (8 - escape) * ones) & 8 * ones)) continue; /* none of them is escaped */
        size_t found[8], count = 0;
        for (size_t i = start; i < start + 8; i++) {
            found[count] = i;
            count += digits[i] == escape;
        }
        for (size_t j = 0; j < count; j++) {
            uint32_t *residual = &residuals[found[j]];
            *residual = unzigzag(code_escape(decoding, streams, zigzag(*residual) - escape) + escape);
        }
    }
}

INLINE void code_residuals(int decoding, Streams *streams, uint8_t *restrict symbols, uint8_t *restrict digits,
                           uint32_t *restrict residuals, size_t length, size_t per_byte, uint8_t base) {
    uint8_t escape = base - 1;
    for (size_t i = 0; !decoding && i < length; i++) digits[i] = (uint8_t)MIN(zigzag(residuals[i]), (uint32_t)escape);
    for (size_t i = 0; i < (length + per_byte - 1) / per_byte; i++) {
        uint8_t symbol = decoding ? symbols[i] : 0;
        for (size_t k = 0; decoding && k < per_byte; k++, symbol /= base) digits[per_byte * i + k] = symbol % base;
        for (size_t k = per_byte; !decoding && k-- > 0;) symbol = (uint8_t)(symbol * base + digits[per_byte * i + k]);
        if (!decoding) symbols[i] = symbol;
    }
    memset(digits + length, 0, per_byte);
    for (size_t i = 0; decoding && i < length; i++) residuals[i] = unzigzag(digits[i]);
    code_escapes(decoding, streams, digits, residuals, length, escape);
}

INLINE void code_row(int decoding, Streams *streams, size_t row, uint8_t *digits, uint32_t *residuals, Shape shape) {
    uint8_t *symbols = streams->symbols + row * symbols_in_row(shape);
    if (!decoding) decorrelate(0, residuals, shape, row == 0);
    if (is_shallow(shape)) code_residuals(decoding, streams, symbols, digits, residuals, shape.length, 4, 4);
    else code_residuals(decoding, streams, symbols, digits, residuals, shape.length, 3, 6);
    if (decoding) decorrelate(1, residuals, shape, row == 0);
}

/* Between codes and residuals. `above` and `outputs` are in 256ths of a step, with a pixel of margin. */
INLINE void predict_row(int decoding, uint32_t *restrict codes, uint32_t *restrict residuals,
                        const float *restrict dither, const uint32_t *restrict above, uint32_t *restrict outputs,
                        size_t length, size_t channels, uint32_t leaning) {
    for (size_t i = 0; i < length; i++) {
        uint32_t offset = (uint32_t)dither_in_256ths(dither[i]);
        uint32_t sum = above[i] + 2 * above[i + channels] + above[i + 2 * channels] + 4 * offset + 512;
        uint32_t guess = (uint32_t)((int32_t)sum >> 10), negate = 0 - (sum >> 9 & leaning);
        if (decoding) codes[i] = guess + ((residuals[i] ^ negate) - negate);
        else residuals[i] = ((codes[i] - guess) ^ negate) - negate;
        outputs[i + channels] = 256 * codes[i] - offset;
    }
    memcpy(outputs, outputs + channels, channels * sizeof *outputs);
    memcpy(outputs + channels + length, outputs + length, channels * sizeof *outputs);
}

/* An encoder needs room for LONGEST_ESCAPE bytes of escapes for each code. */
INLINE int code_rows(int decoding, Streams *streams, uint32_t *codes, const float *dither, Shape shape) {
    size_t length = shape.length, padded = length + 2 * shape.channels;
    uint32_t *residuals = calloc(4 * (length + 2 * padded) + length + 16, 1);
    if (!residuals) return -1;
    uint32_t *outputs = residuals + length;
    uint8_t *digits = (uint8_t *)(outputs + 2 * padded);
    for (size_t row = 0; row < shape.rows; row++) {
        if (decoding) code_row(1, streams, row, digits, residuals, shape);
        predict_row(decoding, codes + row * length, residuals, dither + row * length, outputs + (~row & 1) * padded,
                    outputs + (row & 1) * padded, length, shape.channels, is_shallow(shape) && row > 0);
        if (!decoding) code_row(0, streams, row, digits, residuals, shape);
    }
    free(residuals);
    return 0;
}

BOTH_WAYS(rows, (Streams * streams, uint32_t *codes, const float *dither, Shape shape), code_rows, streams, codes,
          dither, shape)
