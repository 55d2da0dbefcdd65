/* The Delaunay tetrahedra of many points. A walk from one to the next finds a mix far sooner than simplex.h does.
 *
 * It is only a short cut: where the points lie in a plane, or a walk goes astray, the caller searches as before. */
#include "simplex.h"

enum { FEWEST_POINTS = 17, MOST_TETRAHEDRA = 8192, MOST_STRIDES = 128 };
enum { OUTSIDE = -1, UNKNOWN = -2 };
static const double NO_VOLUME = 1e-16, ON_THE_FACE = 1e-7;

typedef struct {
    double planes[4][CORNERS]; /* a corner's weight at x, y, z and 1 */
    int inks[CORNERS], beyond[CORNERS]; /* the neighbour across from each corner */
} Tetrahedron;

typedef struct {
    Tetrahedron all[MOST_TETRAHEDRA];
    uint32_t keys[MOST_TETRAHEDRA];
    int count;
} Mesh;

INLINE double weight_at(const Tetrahedron *one, int k, const double *point) {
    return one->planes[0][k] * point[0] + one->planes[1][k] * point[1] + one->planes[2][k] * point[2] + one->planes[3][k];
}

INLINE void place_of(const Points *points, int ink, double *place) {
    for (int c = 0; c < 3; c++) place[c] = points->at[c][ink];
}

/* Returns 0 if the corners lie in a plane. */
static int fill_planes(const Points *points, Tetrahedron *one) {
    for (int k = 0; k < CORNERS; k++) {
        double first[3], edges[3][3], normal[3];
        place_of(points, one->inks[(k + 1) % CORNERS], first);
        for (int j = 0; j < 3; j++)
            for (int c = 0; c < 3; c++) edges[j][c] = points->at[c][one->inks[(k + 2 + j) % CORNERS]] - first[c];
        for (int c = 0; c < 3; c++)
            normal[c] = edges[0][(c + 1) % 3] * edges[1][(c + 2) % 3] - edges[0][(c + 2) % 3] * edges[1][(c + 1) % 3];
        double volume = dot(normal, edges[2]);
        if (fabs(volume) < NO_VOLUME) return 0;
        for (int c = 0; c < 3; c++) one->planes[c][k] = normal[c] / volume;
        one->planes[3][k] = -dot(normal, first) / volume;
    }
    return 1;
}

/* The number of the tetrahedron with these corners, which is added if it is new. */
static int number_of(const Points *points, Mesh *mesh, const int *inks) {
    Tetrahedron one;
    uint32_t key = 0;
    for (int k = 0; k < CORNERS; k++) {
        int place = 0;
        for (int j = 0; j < CORNERS; j++) place += inks[j] < inks[k];
        key |= (uint32_t)(one.inks[place] = inks[k]) << 8 * place;
    }
    for (int i = mesh->count; i--;)
        if (mesh->keys[i] == key) return i;
    if (mesh->count == MOST_TETRAHEDRA || !fill_planes(points, &one)) return UNKNOWN;
    mesh->keys[mesh->count] = key, mesh->all[mesh->count] = one;
    return mesh->count++;
}

/* Across each face, the next corner is the point that a sphere through the face meets first. */
static void find_neighbours(const Points *points, const double *squares, Mesh *mesh, Tetrahedron *one) {
    double soonest[CORNERS] = {INFINITY, INFINITY, INFINITY, INFINITY};
    int met[CORNERS] = {-1, -1, -1, -1}, inks[CORNERS];
    for (int i = 0; i < points->count; i++) {
        double point[3], weights[CORNERS], power = squares[i];
        int is_own = 0;
        place_of(points, i, point);
        for (int k = 0; k < CORNERS; k++) {
            power -= (weights[k] = weight_at(one, k, point)) * squares[one->inks[k]];
            is_own |= one->inks[k] == i;
        }
        for (int k = 0; k < CORNERS && !is_own; k++)
            if ((weights[k] < -ON_THE_FACE) & (power < -weights[k] * soonest[k]))
                soonest[k] = power / -weights[k], met[k] = i;
    }
    for (int k = 0; k < CORNERS; k++) {
        memcpy(inks, one->inks, sizeof inks);
        inks[k] = met[k];
        one->beyond[k] = met[k] < 0 ? OUTSIDE : number_of(points, mesh, inks);
    }
}

/* It grows from the tetrahedron around the middle of the points. */
static void fill_mesh(const Points *points, Mesh *mesh) {
    double squares[MOST_INKS], point[3], middle[3] = {0};
    Mix mix = {{1}, {0}, 1};
    for (int i = 0; i < points->count; i++) {
        place_of(points, i, point);
        squares[i] = dot(point, point);
        for (int c = 0; c < 3; c++) middle[c] += point[c] / points->count;
    }
    mesh->count = 0;
    mix_of(points, middle, &mix);
    if (points->count >= FEWEST_POINTS && mix.count == CORNERS) number_of(points, mesh, mix.inks);
    for (int i = 0; i < mesh->count; i++) find_neighbours(points, squares, mesh, &mesh->all[i]);
}

/* From the tetrahedron `at` to the one around `point`, whose number it returns, and whose corners go into `mix`. */
INLINE int walk(const Mesh *mesh, int at, const double *point, Mix *mix) {
    for (int stride = 0; at >= 0; stride++) {
        if (stride == MOST_STRIDES || at >= mesh->count) return UNKNOWN;
        const Tetrahedron *one = &mesh->all[at];
        double weights[CORNERS];
        for (int k = 0; k < CORNERS; k++) weights[k] = weight_at(one, k, point);
        int low = weights[1] < weights[0], high = 2 + (weights[3] < weights[2]);
        int least = weights[high] < weights[low] ? high : low;
        if (weights[least] > -ON_THE_FACE) {
            memcpy(mix->weights, weights, sizeof weights);
            memcpy(mix->inks, one->inks, sizeof one->inks);
            mix->count = CORNERS;
            break;
        }
        at = one->beyond[least];
    }
    return at;
}
