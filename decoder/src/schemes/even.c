/* Evenly spaced levels, with one step for all samples, for each colour, or for each channel of each frame. */
#include "chunk.h"

/* It is 0 where a frame is exact. */
static double stated_step(const Chunk *chunk, size_t frame, size_t channel) {
    const Levels *levels = &chunk->recipe->levels;
    if (levels->channel_steps.count) return levels->channel_steps.at[channel];
    size_t place = (size_t)(chunk->place.first_frame + frame) * chunk->shape.channels + channel;
    return double_of((uint64_t)word_at(levels->frame_steps.at + 4 * place) << 32);
}

static double step_of(const Chunk *chunk, size_t frame, size_t channel) {
    double step = stated_step(chunk, frame, channel);
    return step ? step : 1;
}

static void undither_exact_channels(const Chunk *chunk, float *dither) {
    size_t channels = chunk->shape.channels, length = chunk->count / chunk->shape.frames;
    for (size_t frame = 0; frame < chunk->shape.frames; frame++)
        for (size_t channel = 0; channel < channels; channel++)
            if (stated_step(chunk, frame, channel) == 0)
                for (size_t i = channel; i < length; i += channels) dither[frame * length + i] = 0;
}

/* One frame, which begins at sample `start`, and whose channels have steps of their own. */
static void place_by_channel(const Chunk *chunk, const int32_t *codes, const float *dither, size_t frame, size_t start,
                             void *samples) {
    size_t channels = chunk->shape.channels;
    double positions[AT_ONCE];
    EACH_STRETCH(chunk->count / chunk->shape.frames) {
        find_positions(chunk, codes + start + first, dither + start + first, count, positions);
        for (size_t k = 0; k < smaller(channels, count); k++) {
            double step = step_of(chunk, frame, (first + k) % channels);
            for (size_t i = k; i < count; i += channels) positions[i] *= step;
        }
        dith_place_positions(chunk, positions, chunk->recipe->levels.origin, 1, samples, start + first, count);
    }
}

bool dith_even(const Chunk *chunk, Bytes data, void *samples) {
    const Levels *levels = &chunk->recipe->levels;
    bool has_one_step = !levels->channel_steps.count && !levels->frame_steps.size;
    float *dither = dith_dither_of(chunk);
    if (dither && levels->frame_steps.size) undither_exact_channels(chunk, dither);
    int32_t *codes = dith_codes_in(chunk, data, dither, chunk->shape, false);
    if (!codes) return false;
    size_t frames = has_one_step ? 1 : chunk->shape.frames, length = chunk->count / frames;
    for (size_t frame = 0, start = 0; frame < frames; frame++, start += length) {
        const float *subtracted = chunk->recipe->subtracts ? dither + start : NULL;
        double step = has_one_step ? levels->step : step_of(chunk, frame, 0);
        if (has_one_step || chunk->shape.channels == 1)
            dith_place_codes(chunk, codes + start, subtracted, levels->origin, step, samples, start, length);
        else place_by_channel(chunk, codes, dither, frame, start, samples);
    }
    return true;
}
