/* A step that follows the place in a sound, along a track of which each chunk stores its own stretch. */
#include <stdlib.h>

#include "chunk.h"
#include "inflate.h"

enum { HIGHEST_GRADE = 1200 };
#define UNFIT "its track of steps does not fit it"

/* A grade counts quarters of an octave. */
static double step_of(int32_t grade) {
    static const double QUARTERS[4] = {1, 1.189207115002721, 1.4142135623730951, 1.681792830507429};
    return QUARTERS[grade & 3] * double_of((uint64_t)(1023 + (grade >> 2)) << 52);
}

/* The steps at the `count` points around the chunk: those of the first channel, and then those of the next. */
static double *points_of(const Chunk *chunk, size_t count) {
    size_t total = count * chunk->shape.channels;
    double finest = chunk->recipe->levels.track.finest;
    const uint8_t *planes = dith_inflated(chunk->work, chunk->track, 2 * total, UNFIT);
    double *points = planes ? dith_take(chunk->work, total, sizeof *points) : NULL;
    int32_t grade = 0;
    for (size_t i = 0; points && i < total; i++) {
        grade += (int16_t)number_in_planes(planes, total, 2, i) - 128;
        if (abs(grade) > HIGHEST_GRADE) return nothing_as(chunk->work, UNFIT);
        points[i] = step_of(grade) > finest ? step_of(grade) : finest;
    }
    return points;
}

static double *steps_of(const Chunk *chunk) {
    int32_t hop = (int32_t)chunk->recipe->levels.track.hop, lines = (int32_t)chunk->shape.lines;
    int32_t skipped = (int32_t)(chunk->place.first_line % (unsigned)hop), spans = (skipped + lines + hop - 1) / hop;
    size_t channels = chunk->shape.channels;
    const double *points = points_of(chunk, (size_t)spans + 1);
    double *steps = points ? dith_take(chunk->work, chunk->count, sizeof *steps) : NULL;
    for (int32_t span = 0, start = -skipped; steps && span < spans; span++, start += hop)
        for (size_t channel = 0; channel < channels; channel++) {
            const double *ends = points + channel * (size_t)(spans + 1) + span;
            double base = ends[0], slope = (ends[1] - base) / hop;
            for (int32_t line = span ? start : 0; line < start + hop && line < lines; line++)
                steps[(size_t)line * channels + channel] = base + (line - start) * slope;
        }
    return steps;
}

bool dith_track(const Chunk *chunk, Bytes data, void *samples) {
    const double *steps = steps_of(chunk), finest = chunk->recipe->levels.track.finest;
    float *dither = steps ? dith_dither_of(chunk) : NULL;
    for (size_t i = 0; dither && i < chunk->count; i++) dither[i] = steps[i] > finest ? dither[i] : 0;
    const int32_t *codes = dith_codes_in(chunk, data, dither, chunk->shape, false);
    if (!codes) return false;
    double values[AT_ONCE];
    EACH_STRETCH(chunk->count) {
        find_positions(chunk, codes + first, dither + first, count, values);
        for (size_t i = 0; i < count; i++) values[i] *= steps[first + i];
        dith_place_positions(chunk, values, 0, 1, samples, first, count);
    }
    return true;
}
