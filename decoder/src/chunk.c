#include "chunk.h"

static Decode *const SCHEMES[] = {
    [VERBATIM] = dith_verbatim, [EVEN_LEVELS] = dith_even, [CODEBOOK] = dith_codebook, [CURVE] = dith_curve,
    [TRACK] = dith_track,       [LATTICE] = dith_lattice,  [PALETTE] = dith_palette,
};

static Chunk with_channels(Chunk chunk, size_t channels) {
    chunk.shape.channels = channels;
    chunk.count = count_in(chunk.shape);
    return chunk;
}

/* No other sample may decode to an end of the range that is kept. */
static void spare_kept_ends(Chunk *chunk) {
    const Layout *layout = &chunk->recipe->layout;
    Numbers keep = chunk->recipe->keep;
    for (size_t i = 0; i < keep.count && !layout->floating; i++) {
        if (keep.at[i] == layout->low) chunk->low = layout->low + layout->unit;
        if (keep.at[i] == layout->high) chunk->high = layout->high - layout->unit;
    }
}

/* `plain` promises samples on the levels. A copy that does not lie on them already would need the encoder. */
static bool decode_copy(const Chunk *chunk, Bytes data, void *samples) {
    const Recipe *recipe = chunk->recipe;
    if (!recipe->layout.has_white) return damaged(chunk->work, "only a picture can have a chunk that is copied");
    if (!recipe->subtracts && (recipe->has_dither || !recipe->is_exact))
        return dith_fail(chunk->work, DITH_UNSUPPORTED,
                         "a chunk is stored exactly, and this decoder cannot dither it for the reconstructor 'plain'");
    return dith_verbatim(chunk, data, samples);
}

static bool decode_colours(Chunk chunk, const Payload *payload, Bytes data, void *samples) {
    if (payload->is_copied) return decode_copy(&chunk, data, samples);
    if (!dith_read_labels(&chunk, payload)) return false;
    Bytes literals = data;
    if (chunk.literals && !cut_field(&literals, &data))
        return damaged(chunk.work, "its literals cannot be told from its codes");
    spare_kept_ends(&chunk);
    if (!SCHEMES[chunk.recipe->scheme](&chunk, data, samples)) return false;
    return !chunk.labels || dith_restore_kept(&chunk, literals, samples);
}

/* Alpha needs a white, so its samples have one byte or two. */
static void interleave(const uint8_t *colours, const uint8_t *alpha, size_t pixels, size_t channels, size_t size,
                       uint8_t *samples) {
#define INTERLEAVE(channels, size)                                                                  \
    for (size_t i = 0; i < pixels; i++, samples += (channels + 1) * size) {                         \
        memcpy(samples, colours + i * channels * size, channels * size);                            \
        memcpy(samples + channels * size, alpha + i * size, size);                                  \
    }
    if (channels == 3 && size == 1) INTERLEAVE(3, 1)
    else if (channels == 3) INTERLEAVE(3, 2)
    else if (size == 1) INTERLEAVE(1, 1)
    else INTERLEAVE(1, 2)
}

bool dith_decode_payload(Work *work, const Recipe *recipe, const Tables *tables, dith_chunk place,
                         const Payload *payload, void *samples) {
    Shape shape = {recipe->layout.is_sound ? OF_SOUND : OF_A_PICTURE, (size_t)place.frames, (size_t)place.lines,
                   (size_t)recipe->part.width, 0};
    const Layout *layout = &recipe->layout;
    Chunk whole = {work, recipe, tables, place, shape, .track = payload->track, layout->low, layout->high};
    Chunk colours = with_channels(whole, layout->colours), alpha = with_channels(whole, 1);
    if (!layout->has_alpha) return decode_colours(colours, payload, payload->data, samples);

    Bytes of_colours, of_alpha = payload->data;
    if (!cut_field(&of_alpha, &of_colours)) return damaged(work, "its alpha cannot be told from its colours");
    size_t size = recipe->part.sample_size;
    void *colour_samples = dith_take(work, colours.count, size), *alpha_samples = dith_take(work, alpha.count, size);
    if (!colour_samples || !alpha_samples || !decode_colours(colours, payload, of_colours, colour_samples) ||
        !dith_verbatim(&alpha, of_alpha, alpha_samples))
        return false;
    interleave(colour_samples, alpha_samples, alpha.count, colours.shape.channels, size, samples);
    return true;
}
