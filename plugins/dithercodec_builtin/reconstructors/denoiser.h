/* Finds the white noise in a plane, through overlapping DCT blocks. denoiser.py says which blocks.
 *
 * The plane is cut into tiles, sixteen of which are worked on side by side, one to a lane. A tile owns the blocks
 * that begin in it, and holds all that they cover. Beyond its edges, the plane is mirrored.
 */
#include "arena.h"
#include "dct.h"
#include "runs.h"

static const float THRESHOLD = 2.55f; /* in deviations of the noise */

/* A size of block: a square of 4, 8 or 16, which is transformed by `basis`; or one row, by `steps`. */
typedef struct {
    const Reflection *steps;
    const float *basis, *window;
    ptrdiff_t step_count, height, width;
} Shape;

/* Along an axis: the length of the plane, what a tile owns of it, and how much further its blocks reach. */
typedef struct {
    ptrdiff_t length, own, reach;
} Axis;

typedef struct {
    Axis down, across;
    Shape shapes[2];
    const int32_t *blocks; /* for each block of a tile: its shape, and the place of its corner */
    ptrdiff_t block_count;
    float power, cover; /* of the noise; and the sum of all the windows at a sample, on average */
    const float *noisy, *suspect; /* `suspect` is an earlier guess at the noise, or NULL */
    float *noise, *share;         /* sums over the blocks, until all of a row's are in */
} Denoising;

typedef struct {
    Tiled *noisy, *suspect, *noise, *weight, *block, *suspect_block;
    float *runs; /* a row of each tile, as the plane has it */
    ptrdiff_t tops[TILES], lefts[TILES];
} Tiles;

INLINE void transform(Tiled *block, const Shape *shape, int inverse) {
    if (shape->height == 4) transform_square(block, shape->basis, 4, inverse);
    else if (shape->height == 8) transform_square(block, shape->basis, 8, inverse);
    else if (shape->height == 16) transform_square(block, shape->basis, 16, inverse);
    else transform_row(block, shape->steps, shape->step_count, inverse);
}

INLINE void spectrum_of(const Tiled *restrict corner, ptrdiff_t stride, const Shape *shape, Tiled *restrict block) {
    for (ptrdiff_t y = 0, k = 0; y < shape->height; y++)
        for (ptrdiff_t x = 0; x < shape->width; x++, k++) EACH_TILE block[k][i] = corner[y * stride + x][i];
    transform(block, shape, 0);
}

/* Each of the next two leaves the noise in `block`, and adds to `kept` the share of each coefficient that is not. */
INLINE void by_threshold(Tiled *restrict block, ptrdiff_t size, float power, float *restrict kept) {
    for (ptrdiff_t k = 1; k < size; k++) EACH_TILE {
        float large = block[k][i] * block[k][i] > THRESHOLD * THRESHOLD * power ? 1.f : 0.f;
        block[k][i] -= large * block[k][i];
        kept[i] += large;
    }
}

/* Wiener's filter. Grain that was too weak for the threshold still shows as power in excess of the noise. */
INLINE void by_spectrum(Tiled *restrict block, const Tiled *restrict suspect, ptrdiff_t size, float power,
                        float *restrict kept) {
    Tiled floor = {0};
    for (ptrdiff_t k = 0; k < size; k++) EACH_TILE floor[i] += suspect[k][i] * suspect[k][i];
    EACH_TILE floor[i] = MAX(floor[i] / (float)size, power);
    for (ptrdiff_t k = 1; k < size; k++) EACH_TILE {
        float clean = block[k][i] - suspect[k][i], share = power / (clean * clean + floor[i]);
        block[k][i] *= share;
        kept[i] += 1 - share;
    }
}

INLINE ptrdiff_t span_of(Axis axis) { return axis.own + axis.reach; }
INLINE ptrdiff_t tiles_along(Axis axis) { return (axis.length + axis.reach + axis.own - 1) / axis.own; }

/* The mean of a block is never noise. Blocks that keep little count for more, since they leave less noise. */
INLINE void add_block(const Denoising *job, const Tiles *tiles, const Shape *shape, ptrdiff_t corner) {
    Tiled *restrict block = tiles->block, *restrict noise = tiles->noise, *restrict weight = tiles->weight;
    ptrdiff_t size = shape->height * shape->width, stride = span_of(job->across);
    Tiled kept, trust;
    EACH_TILE kept[i] = 1;
    spectrum_of(tiles->noisy + corner, stride, shape, block);
    if (job->suspect) {
        spectrum_of(tiles->suspect + corner, stride, shape, tiles->suspect_block);
        by_spectrum(block, tiles->suspect_block, size, job->power, kept);
    } else by_threshold(block, size, job->power, kept);
    EACH_TILE block[0][i] = 0, trust[i] = (float)size / kept[i];
    transform(block, shape, 1);
    for (ptrdiff_t k = 0; k < size; corner += stride)
        for (ptrdiff_t at = corner; at < corner + shape->width; at++, k++) {
            float window = shape->window[k];
            EACH_TILE noise[at][i] += window * trust[i] * block[k][i], weight[at][i] += window * trust[i];
        }
}

INLINE ptrdiff_t mirrored(ptrdiff_t place, ptrdiff_t length) {
    while (place < 0 || place >= length) place = place < 0 ? -1 - place : 2 * length - 1 - place;
    return place;
}

INLINE void load(const Denoising *job, const Tiles *tiles, const float *plane, Tiled *lanes) {
    ptrdiff_t width = job->across.length, span = span_of(job->across);
    Run runs[TILES];
    runs_in_a_row(runs, TILES, span, TILES * span);
    for (ptrdiff_t y = 0; y < span_of(job->down); y++) {
        for (ptrdiff_t i = 0; i < TILES; i++) {
            const float *restrict row = plane + mirrored(tiles->tops[i] + y, job->down.length) * width;
            float *restrict run = tiles->runs + i * span;
            ptrdiff_t left = tiles->lefts[i], inside = left >= 0 && left + span <= width;
            const float *later = plane + clamp64(tiles->tops[i] + y + 3, 0, job->down.length - 1) * width;
            for (ptrdiff_t x = 0; inside && x < span; x += CACHE_LINE / sizeof *row) prefetch(later + left + x);
            if (inside) memcpy(run, row + left, (size_t)span * sizeof *run);
            else for (ptrdiff_t x = 0; x < span; x++) run[x] = row[mirrored(left + x, width)];
        }
        into_lanes(lanes[y * span], tiles->runs, runs, TILES, span, 0);
    }
}

/* Adds the lanes to the plane, and clears them. */
INLINE void unload(const Denoising *job, const Tiles *tiles, Tiled *lanes, float *plane) {
    ptrdiff_t width = job->across.length, span = span_of(job->across);
    Run runs[TILES];
    runs_in_a_row(runs, TILES, span, TILES * span);
    for (ptrdiff_t y = 0; y < span_of(job->down); y++) {
        out_of_lanes(lanes[y * span], tiles->runs, runs, TILES, span);
        memset(lanes[y * span], 0, (size_t)span * sizeof *lanes);
        for (ptrdiff_t i = 0; i < TILES; i++) {
            ptrdiff_t row = tiles->tops[i] + y, left = tiles->lefts[i];
            if (row < 0 || row >= job->down.length) continue;
            INDEPENDENT for (ptrdiff_t x = MAX(-left, 0); x < MIN(span, width - left); x++)
                plane[row * width + left + x] += tiles->runs[i * span + x];
        }
    }
}

/* Returns whether there was no memory. */
INLINE int denoising_loop(const Denoising *job) {
    Axis down = job->down, across = job->across;
    size_t size = (size_t)(span_of(down) * span_of(across)) * sizeof(Tiled);
    Arena arena = open_arena(7 * size);
    if (!arena.memory) return 1;
    Tiles tiles = {.runs = piece(&arena, size)};
    tiles.noise = zeros(&arena, size), tiles.weight = zeros(&arena, size);
    tiles.noisy = piece(&arena, size), tiles.suspect = piece(&arena, size);
    tiles.block = piece(&arena, size), tiles.suspect_block = piece(&arena, size);
    /* The sums are cleared just before the tiles reach them, and divided just after, while they are in the cache. */
    ptrdiff_t cleared = 0, finished = 0;
    for (ptrdiff_t first = 0; first < tiles_along(down) * tiles_along(across); first += TILES) {
        for (ptrdiff_t i = 0; i < TILES; i++) {
            tiles.tops[i] = (first + i) / tiles_along(across) * down.own - down.reach;
            tiles.lefts[i] = (first + i) % tiles_along(across) * across.own - across.reach;
        }
        ptrdiff_t reached = MIN(tiles.tops[TILES - 1] + span_of(down), down.length) * across.length;
        memset(job->noise + cleared, 0, (size_t)(reached - cleared) * sizeof(float));
        memset(job->share + cleared, 0, (size_t)(reached - cleared) * sizeof(float));
        cleared = reached;
        load(job, &tiles, job->noisy, tiles.noisy);
        if (job->suspect) load(job, &tiles, job->suspect, tiles.suspect);
        for (const int32_t *block = job->blocks; block < job->blocks + 2 * job->block_count; block += 2)
            add_block(job, &tiles, job->shapes + block[0], block[1]);
        unload(job, &tiles, tiles.noise, job->noise);
        unload(job, &tiles, tiles.weight, job->share);
        ptrdiff_t done = clamp64((first + TILES) / tiles_along(across) * down.own - down.reach, 0, down.length);
        for (; finished < done * across.length; finished++) {
            float scale = 1 / job->share[finished];
            job->noise[finished] *= scale, job->share[finished] = job->cover * scale;
        }
    }
    free(arena.memory);
    return 0;
}

DISPATCHED(denoise, (const Denoising *job), denoising_loop, job)
