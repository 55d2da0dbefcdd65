/* Error diffusion on a palette. Each pixel takes one of the inks that mix its own colour, so there are no stray
 * specks. One that is a single ink takes no part: the errors that reach it end there, and do not cross a flat area. */
#include "diffusion.h"

enum { CORNERS = 4, AXES = 4 /* three, and one to fill a vector */ };

typedef struct {
    float weights[CORNERS];
    uint8_t inks[CORNERS];
} Pixel;

/* Returns the ink, and turns `error` from what is owed into what is left. Dither pushes from dark to light. */
INLINE int choose_ink(const Pixel *pixel, const float (*points)[AXES], float dither, float *restrict error) {
    int count = 1 + (pixel->weights[1] > 0) + (pixel->weights[2] > 0) + (pixel->weights[3] > 0), best = pixel->inks[0];
    const float *darkest = points[best], *lightest = points[pixel->inks[count - 1]];
    float pushed[AXES], least = 1e30f;
    for (int c = 0; c < AXES; c++) {
        float colour = 0;
        for (int k = 0; k < CORNERS; k++) colour += pixel->weights[k] * points[pixel->inks[k]][c];
        error[c] = colour + (count > 1 ? error[c] : 0);
        pushed[c] = error[c] + dither * (lightest[c] - darkest[c]);
    }
    for (int k = 0; k < count; k++) {
        float way[AXES];
        for (int c = 0; c < AXES; c++) way[c] = pushed[c] - points[pixel->inks[k]][c];
        float distance = way[0] * way[0] + way[1] * way[1] + way[2] * way[2];
        best = distance < least ? pixel->inks[k] : best;
        least = MIN(distance, least);
    }
    for (int c = 0; c < AXES; c++) error[c] -= points[best][c];
    return best;
}

/* `job.channels` is AXES, and `points` has that many for each of 256 inks. */
INLINE int diffuse_inks_loop(Diffusion job, const Pixel *pixels, const float *points, const float *dither,
                             ptrdiff_t rows, int32_t *codes) {
    ptrdiff_t middle = job.span / 2;
    float shares[FORWARD] = {0}, *errors = malloc((size_t)job.width * AXES * sizeof *errors);
    if (!errors) return -1;
    memcpy(shares, job.weights + middle + 1, (size_t)middle * sizeof *shares);
    for (ptrdiff_t row = job.first_row; row < job.first_row + rows;
         row++, pixels += job.width, dither += job.width, codes += job.width) {
        ptrdiff_t direction = direction_of(job, row);
        float *owed = job.owed + row % job.height * job.pitch, last[FORWARD][AXES] = {{0}};
        for (ptrdiff_t x = direction > 0 ? 0 : job.width - 1; 0 <= x && x < job.width; x += direction) {
            float error[AXES];
            for (int c = 0; c < AXES; c++)
                error[c] = owed[(middle + x) * AXES + c] + shares[2] * last[2][c] + shares[1] * last[1][c] +
                           shares[0] * last[0][c];
            codes[x] = choose_ink(pixels + x, (const float(*)[AXES])points, dither[x], error);
            for (int c = 0; c < AXES; c++)
                last[2][c] = last[1][c], last[1][c] = last[0][c], errors[x * AXES + c] = last[0][c] = error[c];
        }
        memset(owed, 0, (size_t)job.pitch * sizeof *owed);
        PASS_DOWN(job, row, direction, errors);
    }
    free(errors);
    return 0;
}

DISPATCHED(diffuse_ink_errors,
           (Diffusion job, const Pixel *pixels, const float *points, const float *dither, ptrdiff_t rows,
            int32_t *codes),
           diffuse_inks_loop, job, pixels, points, dither, rows, codes)
