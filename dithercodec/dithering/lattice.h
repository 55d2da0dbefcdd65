/* The nearest point of a lattice, and a dither within its cell. docs/specification/format.md specifies both.
 *
 * A sample's *phase* is its place within one side of the lattice's grid, in 65536ths. Shifting the grid by half a
 * side changes the sample's squared distance by an amount that is linear in the size of its phase, so all of this is
 * exact in integers. Vectors are taken side by side, one to a lane.
 */
#include <math.h>

#include "dispatch.h"

enum { LANES = 64, MOST_COMPONENTS = 32, HALF = 32768, QUARTER = HALF / 2 };

#define EACH_LANE INDEPENDENT for (ptrdiff_t i = 0; i < LANES; i++)
#define EACH_COMPONENT for (ptrdiff_t j = 0; j < lattice->components; j++)
#define EACH_SHIFTED(mask) for (uint32_t rest = mask, j; rest && (j = lowest_bit(rest), 1); rest &= rest - 1)
/* Runs LOOP(size). With a constant, taking samples apart and putting them together is vector code too. */
#define FOR_SIZE(size, LOOP) \
    switch (size) {          \
    case 2: LOOP(2); break;  \
    case 3: LOOP(3); break;  \
    case 4: LOOP(4); break;  \
    case 8: LOOP(8); break;  \
    default: LOOP(size);     \
    }

/* Bit j of a grid's mask says that it is shifted along component j. The first grid is not shifted. */
typedef struct {
    ptrdiff_t components, grids;
    const int32_t *squares;
    const uint32_t *masks;
} Lattice;

/* Rows of samples. Those that are `kept`, if there is such a mask, take no part. */
typedef struct {
    const uint16_t *phases;
    const uint8_t *kept;
    ptrdiff_t rows, length;
} Samples;

typedef int32_t Lanes[LANES];
/* The weight of a sample is its side's square, or 0 if it takes no part. */
typedef struct {
    Lanes phases[MOST_COMPONENTS], weights[MOST_COMPONENTS], grid, mask;
} Vectors;

/* Takes the `count` samples from `first` on, at most a vector for each lane. */
INLINE void load(Vectors *restrict vectors, const Lattice *lattice, const Samples *samples, ptrdiff_t first,
                 ptrdiff_t count) {
    const uint16_t *phases = samples->phases + first;
    ptrdiff_t apart = lattice->components;
    if (count == LANES * apart && !samples->kept) {
#define LOAD(n) EACH_LANE for (ptrdiff_t j = 0; j < n; j++) vectors->phases[j][i] = (int16_t)phases[i * n + j]
        FOR_SIZE(apart, LOAD)
        EACH_COMPONENT EACH_LANE vectors->weights[j][i] = lattice->squares[j];
        return;
    }
    EACH_COMPONENT for (ptrdiff_t i = 0, at = j; i < LANES; i++, at += apart) {
        int present = at < count && !(samples->kept && samples->kept[first + at]);
        vectors->phases[j][i] = present ? (int16_t)phases[at] : 0;
        vectors->weights[j][i] = present ? lattice->squares[j] : 0;
    }
}

/* The first of the grids that have the nearest point. */
INLINE void find_grid(Vectors *restrict vectors, const Lattice *lattice) {
    Lanes gains[MOST_COMPONENTS], best;
    EACH_COMPONENT EACH_LANE gains[j][i] = vectors->weights[j][i] * (abs(vectors->phases[j][i]) - QUARTER);
    EACH_LANE best[i] = vectors->grid[i] = vectors->mask[i] = 0;
    for (int32_t grid = 1; grid < lattice->grids; grid++) {
        Lanes gain = {0};
        uint32_t mask = lattice->masks[grid];
        EACH_SHIFTED(mask) EACH_LANE gain[i] += gains[j][i];
        EACH_LANE {
            vectors->grid[i] = gain[i] > best[i] ? grid : vectors->grid[i];
            vectors->mask[i] = gain[i] > best[i] ? (int32_t)mask : vectors->mask[i];
            best[i] = MAX(best[i], gain[i]);
        }
    }
}

/* How far a vector within the cell lies from its centre, rounded up. The boundary is at HALF. */
INLINE void find_radius(const Vectors *restrict vectors, const Lattice *lattice, int32_t *restrict radius) {
    Lanes pulls[MOST_COMPONENTS];
    EACH_LANE radius[i] = 0;
    EACH_COMPONENT EACH_LANE {
        pulls[j][i] = 2 * vectors->weights[j][i] * abs(vectors->phases[j][i]);
        radius[i] = MAX(radius[i], abs(vectors->phases[j][i]));
    }
    for (ptrdiff_t grid = 1; grid < lattice->grids; grid++) {
        Lanes pull = {0}, weight = {0};
        EACH_SHIFTED(lattice->masks[grid]) EACH_LANE pull[i] += pulls[j][i], weight[i] += vectors->weights[j][i];
        /* Doubles divide such integers exactly, and do so in vectors. */
        EACH_LANE radius[i] = MAX(radius[i], (int32_t)((double)(pull[i] + weight[i] - 1) / MAX(weight[i], 1)));
    }
}

#define EACH_BATCH                                                                                      \
    for (ptrdiff_t row = 0, most = LANES * lattice->components; row < samples->rows; row++)             \
        for (ptrdiff_t first = row * samples->length, end = first + samples->length, count;             \
             (count = MIN(most, end - first)) > 0; first += count)

INLINE int grids_loop(const Lattice *lattice, const Samples *samples, uint8_t *restrict grids) {
    Vectors vectors;
    EACH_BATCH {
        load(&vectors, lattice, samples, first, count);
        find_grid(&vectors, lattice);
        ptrdiff_t found = (count + lattice->components - 1) / lattice->components;
        for (ptrdiff_t i = 0; i < found; i++) *grids++ = (uint8_t)vectors.grid[i];
    }
    return 0;
}

/* Folds uniform phases into the cell, and gives each vector the size that `sizes` has for its radius. */
INLINE int dither_loop(const Lattice *lattice, const Samples *samples, const int32_t *sizes, float *restrict dither) {
    Vectors vectors;
    EACH_BATCH {
        Lanes radius;
        double size[LANES], share[LANES];
        float offsets[MOST_COMPONENTS][LANES], in_order[MOST_COMPONENTS * LANES];
        load(&vectors, lattice, samples, first, count);
        find_grid(&vectors, lattice);
        EACH_COMPONENT EACH_LANE {
            int32_t shift = ((uint32_t)vectors.mask[i] >> j & 1) && vectors.weights[j][i] ? HALF : 0;
            vectors.phases[j][i] = (int16_t)(vectors.phases[j][i] + shift);
        }
        find_radius(&vectors, lattice, radius);
        EACH_LANE size[i] = sizes[radius[i]];
        EACH_LANE share[i] = floor(size[i] * 65536 / MAX(radius[i], 1)) / 65536;
        EACH_COMPONENT EACH_LANE offsets[j][i] = (float)(int32_t)(vectors.phases[j][i] * share[i]) / 65536;
#define STORE(n) EACH_LANE for (ptrdiff_t j = 0; j < n; j++) in_order[i * n + j] = offsets[j][i]
        FOR_SIZE(lattice->components, STORE)
        memcpy(dither + first, in_order, (size_t)count * sizeof *dither);
    }
    return 0;
}

DISPATCHED(nearest_grids, (const Lattice *lattice, const Samples *samples, uint8_t *grids), grids_loop, lattice,
           samples, grids)

DISPATCHED(dither_in_cell, (const Lattice *lattice, const Samples *samples, const int32_t *sizes, float *dither),
           dither_loop, lattice, samples, sizes, dither)
