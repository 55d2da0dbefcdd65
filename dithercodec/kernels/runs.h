/* Between runs, whose values lie one after another in an array, and steps, which have a value for each lane.
 *
 * Values are 32 bits wide, and of any type. They are moved in squares of four lanes and four steps.
 */
#ifndef DITHERCODEC_RUNS_H
#define DITHERCODEC_RUNS_H

#include "lanes.h"

enum { VALUE_SIZE = 4, STEPS_AT_ONCE = 64 };

/* A lane's value for step j lies at `origin` + j in the array, if j is from `first` to before `stop`. */
typedef struct {
    ptrdiff_t origin, first, stop;
} Run;

/* Runs of `length` that lie one after another in an array of `size`, as far as that goes. */
INLINE void runs_in_a_row(Run *runs, int lanes, ptrdiff_t length, ptrdiff_t size) {
    for (ptrdiff_t i = 0; i < lanes; i++) runs[i] = (Run){i * length, 0, MIN(length, size - i * length)};
}

/* Four lanes on their way in or out. `steps` points at the first of them in step 0. */
typedef struct {
    char *steps, *array;
    const Run *runs;
    ptrdiff_t step_size;
    int32_t filler; /* what a lane gets outside its run */
    int inwards;
} Move;

INLINE char *in_steps(Move move, ptrdiff_t j) { return move.steps + j * move.step_size; }
INLINE char *in_array(Move move, ptrdiff_t place) { return move.array + place * VALUE_SIZE; }

INLINE void move_singly(Move move, ptrdiff_t first, ptrdiff_t stop) {
    for (ptrdiff_t j = first; j < stop; j++)
        for (int i = 0; i < 4; i++) {
            Run run = move.runs[i];
            char *lane = in_steps(move, j) + i * VALUE_SIZE;
            if (j < run.first || j >= run.stop) memcpy(lane, &move.filler, move.inwards ? VALUE_SIZE : 0);
            else if (move.inwards) memcpy(lane, in_array(move, run.origin + j), VALUE_SIZE);
            else memcpy(in_array(move, run.origin + j), lane, VALUE_SIZE);
        }
}

INLINE void move_square(Move move, const ptrdiff_t *origins, ptrdiff_t j) {
    Four square[4];
    UNROLLED for (int i = 0; i < 4; i++)
        memcpy(square + i, move.inwards ? in_array(move, origins[i] + j) : in_steps(move, j + i), sizeof(Four));
    transpose(square);
    UNROLLED for (int i = 0; i < 4; i++)
        memcpy(move.inwards ? in_steps(move, j + i) : in_array(move, origins[i] + j), square + i, sizeof(Four));
}

/* By squares where all four runs have values, and singly before and after. */
INLINE void move_steps(Move move, ptrdiff_t first, ptrdiff_t stop) {
    ptrdiff_t j = first, end = stop, origins[4];
    UNROLLED for (int i = 0; i < 4; i++) {
        j = MAX(j, MIN(move.runs[i].first, stop));
        end = MIN(end, move.runs[i].stop);
        origins[i] = move.runs[i].origin;
    }
    move_singly(move, first, j);
    for (; j + 4 <= end; j += 4) move_square(move, origins, j);
    move_singly(move, j, stop);
}

/* A few steps at a time, which stay in the first-level cache until all their lanes are done. */
INLINE void move_lanes(int inwards, char *steps, char *array, const Run *runs, int lanes, ptrdiff_t length,
                       int32_t filler) {
    for (ptrdiff_t first = 0; first < length; first += STEPS_AT_ONCE)
        for (int i = 0; i < lanes; i += 4) {
            Move move = {steps + i * VALUE_SIZE, array, runs + i, lanes * VALUE_SIZE, filler, inwards};
            move_steps(move, first, MIN(first + STEPS_AT_ONCE, length));
        }
}

/* Fills `length` steps from a run for each lane. The `lanes` are a multiple of four. */
SHARED void into_lanes(void *steps, const void *array, const Run *runs, int lanes, ptrdiff_t length, int32_t filler) {
    move_lanes(1, steps, (char *)array, runs, lanes, length, filler);
}

SHARED void out_of_lanes(const void *steps, void *array, const Run *runs, int lanes, ptrdiff_t length) {
    move_lanes(0, (char *)steps, array, runs, lanes, length, 0);
}

#endif
