/* Levels that are whole colours: each pixel has one code, which stands for an ink. */
#include "chunk.h"

/* It stays uniform, whatever the table. */
static float *dither_of(const Chunk *chunk, size_t pixels) {
    if (!chunk->recipe->has_dither) return dith_take_zeros(chunk->work, pixels, sizeof(float));
    const uint16_t *numbers = dith_numbers_of(chunk, 1);
    float *dither = numbers ? dith_take(chunk->work, pixels, sizeof *dither) : NULL;
    for (size_t i = 0; dither && i < pixels; i++) dither[i] = (float)(numbers[i] - 32768) / 65536;
    return dither;
}

bool dith_palette(const Chunk *chunk, Bytes data, void *samples) {
    const Levels *levels = &chunk->recipe->levels;
    Shape shape = chunk->shape;
    shape.channels = 1;
    size_t pixels = count_in(shape), last = levels->palette.size / INK_SIZE - 1;
    const int32_t *codes = dith_codes_in(chunk, data, dither_of(chunk, pixels), shape, false);
    const uint8_t *colours = levels->palette.at + (levels->preview ? 0 : 3);
    for (size_t i = 0; codes && i < pixels; i++) {
        size_t ink = codes[i] < 0 ? 0 : (size_t)smaller((size_t)codes[i], last);
        memcpy((uint8_t *)samples + 3 * i, colours + INK_SIZE * ink, 3);
    }
    return codes;
}
