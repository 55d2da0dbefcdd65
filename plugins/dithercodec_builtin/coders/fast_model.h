/* The `fast` model: codes to small residuals, and those to bytes that suit a general entropy coder.
 *
 * A row is predicted from the subtractive outputs of the row above alone, so the whole row is vector code.
 * Sound is a single row. Three residuals, each from -2 to 2 or "escaped", share a byte, which lets a
 * Huffman code see how the channels of a pixel move together. All sums wrap, and so stay reversible.
 */
#include "dispatch.h"

enum { ESCAPE = 5, BASE = 6, LONGEST_ESCAPE = 5 };

typedef struct {
    uint8_t *symbols, *escapes;
    size_t escapes_size, escapes_used;
} Streams;

typedef struct {
    size_t rows, length, channels; /* `length` counts the samples of a row */
    int picture, deep;             /* deep codes also gain from their left neighbour and the channel before */
} Shape;

INLINE uint32_t zigzag(uint32_t value) { return value << 1 ^ (0 - (value >> 31)); }
INLINE uint32_t unzigzag(uint32_t value) { return value >> 1 ^ (0 - (value & 1)); }
INLINE uint32_t three_quarters(uint32_t value) { return value - (uint32_t)((int32_t)(value + 2) >> 2); }

/* Takes from each residual all, or three quarters, of the one before it in its channel; or puts that back. */
INLINE void difference(int undo, uint32_t *row, size_t length, size_t channels, int whole) {
    for (size_t i = channels; undo && i < length; i++) row[i] += whole ? row[i - channels] : three_quarters(row[i - channels]);
    for (size_t i = length; !undo && i-- > channels;) row[i] -= whole ? row[i - channels] : three_quarters(row[i - channels]);
}

INLINE void difference_channels(int undo, uint32_t *row, size_t length, size_t channels) {
    for (uint32_t *pixel = row; pixel < row + length; pixel += channels) {
        for (size_t c = 1; undo && c < channels; c++) pixel[c] += pixel[c - 1];
        for (size_t c = channels - 1; !undo && c > 0; c--) pixel[c] -= pixel[c - 1];
    }
}

INLINE void decorrelate(int undo, uint32_t *row, Shape shape, int first_row) {
    int across = shape.picture && shape.deep;
    if (undo && across) difference_channels(undo, row, shape.length, shape.channels);
    if (undo && !shape.picture) difference(undo, row, shape.length, shape.channels, 0);
    if (first_row) difference(undo, row, shape.length, shape.channels, 1);
    else if (shape.deep) difference(undo, row, shape.length, shape.channels, 0);
    if (!undo && !shape.picture) difference(undo, row, shape.length, shape.channels, 0);
    if (!undo && across) difference_channels(undo, row, shape.length, shape.channels);
}

/* Seven bits to a byte, lowest first. Past the end of its data, a decoder reads zeros and goes on counting. */
INLINE uint32_t code_escape(int decoding, Streams *streams, uint32_t value) {
    if (decoding) value = 0;
    for (int shift = 0; shift < 7 * LONGEST_ESCAPE; shift += 7) {
        size_t at = streams->escapes_used++;
        uint8_t byte = decoding ? (at < streams->escapes_size ? streams->escapes[at] : 0)
                                : (streams->escapes[at] = (uint8_t)((value >> shift & 127) | (value >> shift > 127) << 7));
        if (decoding) value |= (uint32_t)(byte & 127) << shift;
        if (byte < 128) break;
    }
    return value;
}

/* `digits` is padded with zeros to a multiple of eight. */
INLINE void code_escapes(int decoding, Streams *streams, const uint8_t *digits, uint32_t *residuals, size_t length) {
    for (size_t start = 0; start < length; start += 8) {
        uint64_t eight;
        memcpy(&eight, digits + start, 8);
        if (!((eight + 0x0303030303030303) & 0x0808080808080808)) continue; /* no digit is ESCAPE */
        size_t found[8], count = 0;
        for (size_t i = start; i < start + 8; i++) {
            found[count] = i;
            count += digits[i] == ESCAPE;
        }
        for (size_t j = 0; j < count; j++)
            residuals[found[j]] = unzigzag(code_escape(decoding, streams, zigzag(residuals[found[j]]) - ESCAPE) + ESCAPE);
    }
}

INLINE void code_residuals(int decoding, Streams *streams, uint8_t *restrict symbols, uint8_t *restrict digits,
                           uint32_t *restrict residuals, size_t length) {
    size_t count = (length + 2) / 3;
    if (decoding) {
        for (size_t i = 0; i < count; i++) {
            uint8_t symbol = MIN(symbols[i], BASE * BASE * BASE - 1), middle = symbol / BASE, last = middle / BASE;
            digits[3 * i] = (uint8_t)(symbol - BASE * middle);
            digits[3 * i + 1] = (uint8_t)(middle - BASE * last);
            digits[3 * i + 2] = last;
        }
        digits[length] = digits[length + 1] = 0;
        for (size_t i = 0; i < length; i++) residuals[i] = unzigzag(digits[i]);
    } else {
        for (size_t i = 0; i < length; i++) digits[i] = (uint8_t)MIN(zigzag(residuals[i]), (uint32_t)ESCAPE);
        for (size_t i = 0; i < count; i++) symbols[i] = (uint8_t)(digits[3 * i] + BASE * (digits[3 * i + 1] + BASE * digits[3 * i + 2]));
    }
    code_escapes(decoding, streams, digits, residuals, length);
}

/* Between codes and residuals. `above` and `outputs` are in 256ths of a step, with a pixel of margin. */
INLINE void predict_row(int decoding, uint32_t *restrict codes, uint32_t *restrict residuals, const float *restrict dither,
                        const uint32_t *restrict above, uint32_t *restrict outputs, size_t length, size_t channels) {
    for (size_t i = 0; i < length; i++) {
        uint32_t offset = (uint32_t)dither_in_256ths(dither[i]);
        uint32_t guess = (uint32_t)((int32_t)(above[i] + 2 * above[i + channels] + above[i + 2 * channels] + 4 * offset + 512) >> 10);
        if (decoding) codes[i] = guess + residuals[i];
        else residuals[i] = codes[i] - guess;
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
        uint8_t *symbols = streams->symbols + row * ((length + 2) / 3);
        if (decoding) code_residuals(1, streams, symbols, digits, residuals, length);
        if (decoding) decorrelate(1, residuals, shape, row == 0);
        predict_row(decoding, codes + row * length, residuals, dither + row * length, outputs + (~row & 1) * padded,
                    outputs + (row & 1) * padded, length, shape.channels);
        if (!decoding) decorrelate(0, residuals, shape, row == 0);
        if (!decoding) code_residuals(0, streams, symbols, digits, residuals, length);
    }
    free(residuals);
    return 0;
}

BOTH_WAYS(rows, (Streams *streams, uint32_t *codes, const float *dither, Shape shape),
          code_rows, streams, codes, dither, shape)
