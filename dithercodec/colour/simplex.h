/* The mix of some points that comes nearest to the origin; and of those, the one whose points lie closest around it.
 *
 * That is the least of |mean|^2 + spread * (mean of the squares). With the tiny SPREAD, it finds the nearest face
 * outside the hull, and inside it the Delaunay simplex, whether the points fill space or lie in a plane or on a line.
 * The method is Wolfe's: add the point that helps most, go towards the best mix of those in hand, and drop any whose
 * weight runs out. */
#include <math.h>

#include "dispatch.h"

enum { MOST_INKS = 256, CORNERS = 4, MOST_TURNS = 64 };
static const double SPREAD = 1e-7, NO_GAIN = 1e-15, NO_LENGTH = 1e-28;

typedef struct {
    double at[3][MOST_INKS];
    int count;
    double spread;
} Points;

typedef struct {
    double weights[CORNERS + 1];
    int inks[CORNERS + 1], count;
} Mix;

INLINE double dot(const double *a, const double *b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

INLINE void mean_of(const Points *points, const Mix *mix, double *mean) {
    for (int c = 0; c < 3; c++) {
        mean[c] = 0;
        for (int k = 0; k < mix->count; k++) mean[c] += mix->weights[k] * points->at[c][mix->inks[k]];
    }
}

/* The best weights if they might be negative, by Gram-Schmidt on the edges from the first corner. An edge that the
 * others span has no length left. Its weight is then huge, and points the way along which only the spread changes. */
INLINE void free_weights(const Points *points, const Mix *mix, int count, double *weights) {
    double first[3], edges[CORNERS + 1][3], shares[CORNERS + 1][CORNERS + 1];
    double slopes[CORNERS + 1], inverses[CORNERS + 1];
    for (int c = 0; c < 3; c++) first[c] = points->at[c][mix->inks[0]];
    UNROLLED for (int k = 1; k < count; k++) {
        for (int c = 0; c < 3; c++) edges[k][c] = points->at[c][mix->inks[k]];
        slopes[k] = points->spread / 2 * (dot(edges[k], edges[k]) - dot(first, first));
        for (int c = 0; c < 3; c++) edges[k][c] -= first[c];
        for (int j = 1; j < k; j++) {
            shares[j][k] = dot(edges[j], edges[k]) * inverses[j];
            for (int c = 0; c < 3; c++) edges[k][c] -= shares[j][k] * edges[j][c];
            slopes[k] -= shares[j][k] * slopes[j];
        }
        inverses[k] = 1 / (dot(edges[k], edges[k]) + NO_LENGTH);
        weights[k] = -(dot(edges[k], first) + slopes[k]) * inverses[k];
    }
    weights[0] = 1;
    for (int k = count - 1; k > 0; k--) {
        for (int j = 1; j < k; j++) weights[j] -= shares[j][k] * weights[k];
        weights[0] -= weights[k];
    }
}

/* To the best mix of the corners in hand. */
INLINE void settle(const Points *points, Mix *mix) {
    for (;;) {
        double goal[CORNERS + 1] = {0}, way = 1;
        int spent = mix->count > CORNERS ? CORNERS : -1;
        UNROLLED for (int count = 1; count <= CORNERS + 1; count++) /* one copy for each, without its loops */
            if (count == mix->count) free_weights(points, mix, count, goal);
        for (int k = 0; k < mix->count; k++)
            if (goal[k] < 0 && mix->weights[k] < way * (mix->weights[k] - goal[k])) {
                way = mix->weights[k] / (mix->weights[k] - goal[k]);
                spent = k;
            }
        if (spent == CORNERS) way = 0; /* five corners are one too many, even if rounding hides which */
        for (int k = 0; k < mix->count; k++)
            mix->weights[k] = MAX(mix->weights[k] + way * (goal[k] - mix->weights[k]), 0);
        if (spent < 0) return;
        mix->count--;
        mix->inks[spent] = mix->inks[mix->count];
        mix->weights[spent] = mix->weights[mix->count];
    }
}

/* Starts from `mix`, which may be any. Returns the square of the distance that is left. */
INLINE double best_mix(const Points *points, Mix *mix) {
    for (int turn = 0;; turn++) {
        double mean[3], slopes[MOST_INKS];
        settle(points, mix);
        mean_of(points, mix, mean);
        for (int i = 0; i < points->count; i++) {
            double point[3] = {points->at[0][i], points->at[1][i], points->at[2][i]};
            slopes[i] = 2 * dot(mean, point) + points->spread * dot(point, point);
        }
        double least = slopes[mix->inks[0]];
        for (int k = 1; k < mix->count; k++) least = MIN(least, slopes[mix->inks[k]]);
        int best = -1;
        least -= NO_GAIN;
        for (int i = 0; i < points->count; i++)
            if (slopes[i] < least) least = slopes[best = i];
        if (best < 0 || turn == MOST_TURNS) return dot(mean, mean);
        mix->inks[mix->count] = best;
        mix->weights[mix->count++] = 0;
    }
}
