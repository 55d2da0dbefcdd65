/* How the `context` models for pictures walk through a chunk, and where they keep what they have seen.
 *
 * A strip of 32 rows is coded as a wavefront: each row runs two columns behind the one above, so the 32
 * samples of a step do not depend on one another. Planes are stored step by step, so a neighbour is a vector too.
 */
#ifndef DITHERCODEC_WAVEFRONT_H
#define DITHERCODEC_WAVEFRONT_H

#include "arena.h"
#include "fixed_point.h"
#include "runs.h"

enum {
    SKEW = 2,
    TILE = 1024, /* wider pictures are cut into columns of at most this, which bounds the memory */
    ABOVE = 2,   /* rows kept from the strip before */
    PITCH = 40,  /* LANES, one row below, and the next step's rows above; rounded up to whole vectors */
    MARGIN = 8,  /* steps before the first and after the last */
    AHEAD = 4,   /* steps; so early are the codes and the dither fetched */
    MOST_STEPS = TILE + SKEW * LANES,
    PLANE = (MOST_STEPS + 2 * MARGIN) * PITCH,
};

/* A channel has up to four planes. AT is the distance to a neighbour. */
enum { ESTIMATE = 0, OUTPUT = PLANE, MISS = 2 * PLANE, CODE = 3 * PLANE, CHANNEL = 4 * PLANE };
#define AT(down, right) (((right) + SKEW * (down)) * PITCH + (down))

/* A chunk, at its present strip. */
typedef struct {
    int32_t *codes;
    const float *dither;
    ptrdiff_t rows, width, channels;
    int32_t low;
    ptrdiff_t top, left, strip_rows, strip_width;
    int32_t *planes;
    int32_t (*strip_codes)[LANES]; /* as the chunk has them, by step and then by channel */
    float (*strip_dither)[LANES];
    Run runs[LANES];
} Wavefront;

/* One step of one channel. `place` is the channel's in the order of coding: of three or four, green comes first. */
typedef struct {
    int32_t *here;  /* in the channel's first plane */
    int32_t *codes; /* these two as the chunk has them */
    float *dither;
    ptrdiff_t number;
    int place;
    int32_t first, stop; /* of the lanes that lie inside the picture */
} Step;

INLINE ptrdiff_t tile_width(ptrdiff_t width) {
    ptrdiff_t tiles = (width + TILE - 1) / TILE;
    return (width + tiles - 1) / tiles;
}

INLINE size_t planes_size(ptrdiff_t channels) { return (size_t)channels * CHANNEL * VALUE_SIZE; }
INLINE size_t strip_size(ptrdiff_t channels) { return (size_t)channels * (MOST_STEPS + AHEAD) * LANES * VALUE_SIZE; }
INLINE size_t wavefront_size(ptrdiff_t channels) { return planes_size(channels) + 2 * strip_size(channels); }

/* It stands before its first strip. */
static Wavefront start_wavefront(Arena *arena, int32_t *codes, const float *dither, ptrdiff_t rows, ptrdiff_t width,
                                 ptrdiff_t channels, int32_t low) {
    Wavefront wave = {codes, dither, rows, width, channels, low, .top = -LANES};
    wave.planes = piece(arena, planes_size(channels));
    wave.strip_codes = piece(arena, strip_size(channels));
    wave.strip_dither = piece(arena, strip_size(channels));
    return wave;
}

INLINE ptrdiff_t steps_in_strip(const Wavefront *wave) { return wave->strip_width + SKEW * wave->strip_rows; }

static void load_strip(Wavefront *wave, int decoding) {
    wave->strip_rows = MIN(LANES, wave->rows - wave->top);
    wave->strip_width = MIN(tile_width(wave->width), wave->width - wave->left);
    ptrdiff_t channels = wave->channels, length = steps_in_strip(wave) * channels;
    for (ptrdiff_t i = 0; i < LANES; i++) {
        ptrdiff_t first = SKEW * i, stop = i < wave->strip_rows ? first + wave->strip_width : first;
        ptrdiff_t origin = (wave->top + i) * wave->width + wave->left - first;
        wave->runs[i] = (Run){origin * channels, first * channels, stop * channels};
    }
    into_lanes(wave->strip_dither, wave->dither, wave->runs, LANES, length, 0);
    if (!decoding) into_lanes(wave->strip_codes, wave->codes, wave->runs, LANES, length, wave->low);
}

/* Goes down each tile, and returns 0 after the last. A model uses the planes before `end`, which is CODE or CHANNEL. */
SHARED int next_strip(Wavefront *wave, int decoding, ptrdiff_t end) {
    if (decoding && wave->top >= 0)
        out_of_lanes(wave->strip_codes, wave->codes, wave->runs, LANES, steps_in_strip(wave) * wave->channels);
    wave->top += LANES;
    if (wave->top >= wave->rows) wave->top = 0, wave->left += wave->strip_width;
    if (wave->left >= wave->width) return 0;
    for (ptrdiff_t place = 0; wave->top == 0 && place < wave->channels; place++)
        memset(wave->planes + place * CHANNEL, 0, (size_t)end * VALUE_SIZE);
    load_strip(wave, decoding);
    return 1;
}

/* The last two rows of the strip before become the two above this one. */
SHARED void carry_over(int32_t *origin, ptrdiff_t width, ptrdiff_t end) {
    for (ptrdiff_t x = -2; x < width + 4; x++) {
        int32_t *to = origin + AT(0, x), *from = origin + AT(0, clamp64(x, 0, width - 1));
        for (ptrdiff_t plane = 0; plane < end; plane += PLANE)
            UNROLLED for (int up = 1; up <= ABOVE; up++) to[plane + AT(-up, 0)] = from[plane + AT(LANES - up, 0)];
    }
    for (int32_t *plane = origin; plane < origin + end; plane += PLANE)
        plane[AT(0, -1)] = plane[AT(0, -2)] = plane[AT(-1, 0)];
}

INLINE Step first_step(const Wavefront *wave, int place, ptrdiff_t end) {
    int32_t *here = wave->planes + place * CHANNEL + MARGIN * PITCH;
    ptrdiff_t channel = has_green(wave->channels) && place < 2 ? 1 - place : place;
    if (wave->top) carry_over(here, wave->strip_width, end);
    return (Step){here, wave->strip_codes[channel], wave->strip_dither[channel], 0, place, 0, 1};
}

/* The row below a strip repeats its last; the rows above the first strip follow its first. */
INLINE void extend(int32_t *here, int topmost, ptrdiff_t end) {
    UNROLLED for (int32_t *plane = here; plane < here + end; plane += PLANE) {
        plane[LANES - 1 + AT(1, 0)] = plane[LANES - 1];
        for (int right = 0; topmost && right < 3; right++) plane[AT(-1, right)] = plane[AT(-2, right + 1)] = plane[0];
    }
}

INLINE Step next_step(const Wavefront *wave, Step step, ptrdiff_t end) {
    ptrdiff_t number = step.number + 1, pitch = wave->channels * LANES;
    ptrdiff_t first = number < wave->strip_width ? 0 : (number - wave->strip_width) / SKEW + 1;
    extend(step.here, wave->top == 0, end);
    UNROLLED for (int i = 0; i < LANES; i += CACHE_LINE / VALUE_SIZE) {
        prefetch(step.codes + AHEAD * pitch + i);
        prefetch(step.dither + AHEAD * pitch + i);
    }
    return (Step){step.here + PITCH, step.codes + pitch, step.dither + pitch, number,
                  step.place,        (int32_t)first,     (int32_t)MIN(wave->strip_rows, number / SKEW + 1)};
}

#define EACH_STEP(wave, place, end)                                                    \
    for (Step step = first_step(wave, place, end); step.number < steps_in_strip(wave); \
         step = next_step(wave, step, end))

INLINE uint32_t lanes_inside(Step step) { return first_lanes(step.stop) & ~first_lanes(step.first); }

/* Moves a running sum of the misses along a row and the two above it on by a step. */
INLINE int32_t with_latest_misses(int32_t history, const int32_t *miss) {
    return history - (history >> 3) + miss[AT(0, -1)] + miss[AT(-1, 1)] + miss[AT(-2, 3)];
}

/* Lanes left of the picture copy north-east, and those right of it west. */
INLINE void fill_outside(Step step, int32_t lost, ptrdiff_t end) {
    int32_t one = 256 >> lost, *here = step.here;
    if (step.stop - step.first < LANES) EACH_LANE {
        int32_t not_begun = -((int32_t)i >= step.stop), inside = ~(not_begun | -((int32_t)i < step.first));
        int32_t edge = choose(not_begun, here[i + AT(-1, 1)], here[i + AT(0, -1)]);
        here[ESTIMATE + i] = choose(inside, here[ESTIMATE + i], edge);
        here[OUTPUT + i] = choose(inside, here[OUTPUT + i], edge);
        here[MISS + i] &= inside;
        if (CODE < end) here[CODE + i] = choose(inside, here[CODE + i], (edge + one / 2) >> (8 - lost));
    }
}

#endif
