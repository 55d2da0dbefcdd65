/* How the `context` model for pictures walks through a chunk, and where it keeps what it has seen.
 *
 * A strip of 32 rows is coded as a wavefront: each row runs two columns behind the one above, so the 32
 * samples of a step do not depend on one another. Planes are stored step by step, so a neighbour is a vector too.
 */
#ifndef DITHERCODEC_WAVEFRONT_H
#define DITHERCODEC_WAVEFRONT_H

#include "fixed_point.h"
#include "runs.h"

enum {
    SKEW = 2,
    TILE = 1024, /* wider pictures are cut into columns of at most this, which bounds the memory */
    ABOVE = 2,   /* rows kept from the strip before */
    PITCH = 40,  /* LANES, one row below, and the next step's rows above; rounded up to whole vectors */
    MARGIN = 8,  /* steps before the first and after the last */
    MOST_STEPS = TILE + SKEW * LANES,
    PLANE = (MOST_STEPS + 2 * MARGIN) * PITCH,
};

/* A channel has four planes. AT is the distance to a neighbour. */
enum { ESTIMATE = 0, OUTPUT = PLANE, MISS = 2 * PLANE, CODE = 3 * PLANE, CHANNEL = 4 * PLANE };
#define AT(down, right) (((right) + SKEW * (down)) * PITCH + (down))

/* One strip of one tile. `number` counts the strips from the top. */
typedef struct {
    ptrdiff_t rows, width, number;
} Strip;

/* The lanes of a step that lie inside the picture. */
typedef struct {
    int32_t first, stop;
} Inside;

INLINE ptrdiff_t steps_of(Strip strip) { return strip.width + SKEW * strip.rows; }

INLINE Inside inside_at(Strip strip, ptrdiff_t step) {
    ptrdiff_t first = step < strip.width ? 0 : (step - strip.width) / SKEW + 1;
    return (Inside){(int32_t)first, (int32_t)MIN(strip.rows, step / SKEW + 1)};
}

/* Where the lanes find their samples, with all channels, if the strip begins at pixel `corner` of its chunk. */
INLINE void find_runs(Run *runs, Strip strip, ptrdiff_t corner, ptrdiff_t chunk_width, ptrdiff_t channels) {
    for (ptrdiff_t i = 0; i < LANES; i++) {
        ptrdiff_t first = SKEW * i, stop = i < strip.rows ? first + strip.width : first;
        runs[i] = (Run){(corner + i * chunk_width - first) * channels, first * channels, stop * channels};
    }
}

/* Lanes left of the picture copy north-east, and those right of it west. */
INLINE void fill_outside(int32_t *here, Inside lanes, int32_t lost) {
    int32_t one = 256 >> lost;
    EACH_LANE {
        int32_t not_begun = -((int32_t)i >= lanes.stop), inside = ~(not_begun | -((int32_t)i < lanes.first));
        int32_t edge = choose(not_begun, here[i + AT(-1, 1)], here[i + AT(0, -1)]);
        here[ESTIMATE + i] = choose(inside, here[ESTIMATE + i], edge);
        here[OUTPUT + i] = choose(inside, here[OUTPUT + i], edge);
        here[CODE + i] = choose(inside, here[CODE + i], (edge + one / 2) >> (8 - lost));
        here[MISS + i] &= inside;
    }
}

/* The row below a strip repeats its last; the rows above the first strip follow its first. */
INLINE void extend(int32_t *here, int topmost) {
    UNROLLED for (int32_t *plane = here; plane < here + CHANNEL; plane += PLANE) {
        plane[LANES - 1 + AT(1, 0)] = plane[LANES - 1];
        for (int right = 0; topmost && right < 3; right++) plane[AT(-1, right)] = plane[AT(-2, right + 1)] = plane[0];
    }
}

/* The last two rows of the strip before become the two above this one. */
SHARED void carry_over(int32_t *origin, ptrdiff_t width) {
    for (ptrdiff_t x = -2; x < width + 4; x++) {
        int32_t *to = origin + AT(0, x), *from = origin + AT(0, clamp64(x, 0, width - 1));
        UNROLLED for (int plane = 0; plane < CHANNEL; plane += PLANE)
            UNROLLED for (int up = 1; up <= ABOVE; up++) to[plane + AT(-up, 0)] = from[plane + AT(LANES - up, 0)];
    }
    for (int32_t *plane = origin; plane < origin + CHANNEL; plane += PLANE)
        plane[AT(0, -1)] = plane[AT(0, -2)] = plane[AT(-1, 0)];
}

#endif
