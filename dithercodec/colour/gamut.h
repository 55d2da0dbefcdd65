/* Every colour as a mix of inks: itself if they can mix it, or else the nearest in CIELAB that they can.
 *
 * Colours are the points of light.py. The search for the nearest is dear, so it is made at the nodes of a grid
 * in sRGB, and interpolated between them. That also smooths over the places where it jumps from one face to another. */
#include "simplex.h"

enum { CELL = 16, NODES = 256 / CELL + 1, MOST_STEPS = 8, MEMORY_BITS = 17, NEAR = 32 };
/* A squared distance below INSIDE is only what SPREAD pulls a mix aside by. */
static const double INSIDE = 1e-8, NO_WEIGHT = 1. / 65536;
/* With many inks, the squared distance of single dots counts so much against that of their mean.
 * Dots are seen by their lightness most of all. */
static const double SPECKLE = 0.07, SPECKLE_LIGHTNESS = 1.15, WELL_AMONG = 0.6;

typedef struct {
    float weights[CORNERS];
    uint8_t inks[CORNERS];
} Pixel;

typedef struct {
    double point[3], nearest[3], clearance; /* the last is the square of its distance from the hull */
    Mix mix;
    uint8_t near[NEAR]; /* the inks of its mix, and then those that look most like it */
    double reach;       /* the squared distance of the last of them */
} Node;

typedef struct {
    Points inks;
    double shares[3][256][3]; /* a colour is the sum of those of its red, its green and its blue */
    double along[256];        /* how far through its cell a sample lies, in light */
    uint32_t exact[2 * MOST_INKS]; /* the keys of the colours that stand for an ink: all inks, twice over */
    double lightness;              /* how much it counts against a and b, in the search for the nearest */
    int is_calm;                   /* only with more than NEAR inks */
    Node nodes[NODES][NODES][NODES];
} Gamut;

INLINE void to_xyz(const double *point, double *xyz) {
    xyz[1] = point[0] / 1.16;
    xyz[0] = xyz[1] + point[1] / 5;
    xyz[2] = xyz[1] - point[2] / 2;
}

INLINE void to_point(const double *xyz, double *point) {
    point[0] = 1.16 * xyz[1];
    point[1] = 5 * (xyz[0] - xyz[1]);
    point[2] = 2 * (xyz[1] - xyz[2]);
}

/* CIELAB near a colour: its compressed X, Y and Z, and their slopes. */
typedef struct {
    double xyz[3], roots[3], slopes[3];
} Tangent;

static Tangent tangent_at(const double *point) {
    Tangent at;
    to_xyz(point, at.xyz);
    for (int c = 0; c < 3; c++) {
        int dark = at.xyz[c] <= 216. / 24389;
        at.roots[c] = dark ? at.xyz[c] * (841. / 108) + 4. / 29 : cbrt(at.xyz[c]);
        at.slopes[c] = dark ? 841. / 108 : 1 / (3 * at.roots[c] * at.roots[c]);
    }
    return at;
}

/* How a colour differs in CIELAB from `wanted`, as it seems from the tangent `at`. Returns the square of that. */
INLINE double difference(const Tangent *at, const double *point, const Tangent *wanted, double lightness, double *lab) {
    double xyz[3];
    to_xyz(point, xyz);
    for (int c = 0; c < 3; c++) xyz[c] = at->roots[c] + at->slopes[c] * (xyz[c] - at->xyz[c]) - wanted->roots[c];
    to_point(xyz, lab);
    lab[0] *= lightness;
    return dot(lab, lab);
}

/* Moves `point` to the nearest that the inks can mix, by Gauss-Newton steps, each halved until it gains. */
static void move_inside(const Points *inks, double lightness, double *point, Mix *mix) {
    Tangent wanted = tangent_at(point), at = wanted;
    double least = INFINITY, lab[3], goal[3];
    Points seen;
    seen.count = inks->count, seen.spread = SPREAD;
    for (int step = 0, gained = 1; gained && step < MOST_STEPS; step++) {
        for (int i = 0; i < inks->count; i++) {
            difference(&at, (double[]){inks->at[0][i], inks->at[1][i], inks->at[2][i]}, &wanted, lightness, lab);
            for (int c = 0; c < 3; c++) seen.at[c][i] = lab[c];
        }
        if (best_mix(&seen, mix) > 0.999 * least) return;
        mean_of(inks, mix, goal);
        gained = 0;
        for (int halvings = 0; !gained && halvings < 4; halvings++) {
            Tangent next = tangent_at(goal);
            double distance = difference(&next, goal, &wanted, lightness, lab);
            if ((gained = distance < least)) {
                least = distance, at = next;
                memcpy(point, goal, sizeof goal);
            }
            for (int c = 0; c < 3; c++) goal[c] = (goal[c] + point[c]) / 2;
        }
        if (least < INSIDE) return;
    }
}

INLINE void point_of(const Gamut *gamut, int red, int green, int blue, double *point) {
    for (int c = 0; c < 3; c++)
        point[c] = gamut->shares[0][red][c] + gamut->shares[1][green][c] + gamut->shares[2][blue][c];
}

INLINE double mix_of(const Points *inks, const double *point, Mix *mix) {
    Points around;
    around.count = inks->count, around.spread = SPREAD;
    for (int i = 0; i < inks->count; i++)
        for (int c = 0; c < 3; c++) around.at[c][i] = inks->at[c][i] - point[c];
    return best_mix(&around, mix);
}

INLINE double seen_from(const Tangent *at, const Points *inks, int ink, double lightness, double *lab) {
    return difference(at, (double[]){inks->at[0][ink], inks->at[1][ink], inks->at[2][ink]}, at, lightness, lab);
}

static void fill_near(const Points *inks, Node *node) {
    Tangent at = tangent_at(node->nearest);
    double distances[MOST_INKS], lab[3];
    for (int i = 0; i < inks->count; i++) distances[i] = seen_from(&at, inks, i, SPECKLE_LIGHTNESS, lab);
    for (int k = 0; k < node->mix.count; k++) distances[node->mix.inks[k]] = k - CORNERS;
    for (int i = 0; i < inks->count; i++) {
        int place = MIN(i, NEAR);
        for (; place && distances[i] < distances[node->near[place - 1]]; place--)
            if (place < NEAR) node->near[place] = node->near[place - 1];
        if (place < NEAR) node->near[place] = (uint8_t)i;
    }
    node->reach = distances[node->near[NEAR - 1]];
}

static void fill_nodes(Gamut *gamut) {
    Mix searching = {{1}, {0}, 1}, mix = searching;
    for (int r = 0; r < NODES; r++)
        for (int g = 0; g < NODES; g++)
            for (int b = 0; b < NODES; b++) {
                Node *node = &gamut->nodes[r][g][b];
                point_of(gamut, MIN(r * CELL, 255), MIN(g * CELL, 255), MIN(b * CELL, 255), node->point);
                memcpy(node->nearest, node->point, sizeof node->point);
                if ((node->clearance = mix_of(&gamut->inks, node->point, &mix)) > INSIDE) {
                    move_inside(&gamut->inks, gamut->lightness, node->nearest, &searching);
                    mix_of(&gamut->inks, node->nearest, &mix);
                }
                node->mix = mix;
                if (gamut->is_calm) fill_near(&gamut->inks, node);
            }
}

INLINE void interpolate(const Gamut *gamut, const uint8_t *rgb, double *point) {
    point[0] = point[1] = point[2] = 0;
    UNROLLED for (int corner = 0; corner < 8; corner++) {
        double share = 1;
        int place[3];
        for (int c = 0; c < 3; c++) {
            place[c] = rgb[c] / CELL + (corner >> c & 1);
            share *= corner >> c & 1 ? gamut->along[rgb[c]] : 1 - gamut->along[rgb[c]];
        }
        for (int c = 0; c < 3; c++) point[c] += share * gamut->nodes[place[0]][place[1]][place[2]].nearest[c];
    }
}

INLINE int nearest_node(int sample) { return (sample + CELL / 2) / CELL; }

/* With many inks, a mix gives up a little of its colour if that spares it the rare dots of an ink that looks far away.
 * So only those near the node need be tried, which is far quicker; unless they crowd so close that the point is not
 * well among them. */
INLINE void calm_mix_of(const Points *inks, const Node *node, const double *point, Mix *mix) {
    Tangent at = tangent_at(point);
    Points seen;
    double lab[3];
    int is_among = difference(&at, node->nearest, &at, SPECKLE_LIGHTNESS, lab) < WELL_AMONG * node->reach;
    seen.count = is_among ? NEAR : inks->count, seen.spread = SPECKLE;
    for (int i = 0; i < seen.count; i++) {
        seen_from(&at, inks, is_among ? node->near[i] : i, SPECKLE_LIGHTNESS, lab);
        for (int c = 0; c < 3; c++) seen.at[c][i] = lab[c];
    }
    for (int k = 0; k < mix->count && is_among; k++) mix->inks[k] = k;
    best_mix(&seen, mix);
    for (int k = 0; k < mix->count && is_among; k++) mix->inks[k] = node->near[mix->inks[k]];
}

/* The search starts from the nearest node, not from the pixel before, so the result depends on the colour alone. */
INLINE Pixel pixel_of(const Gamut *gamut, const uint8_t *rgb, uint32_t key) {
    Pixel pixel = {{0}, {0}};
    int is_exact = 0;
    for (int i = 0; i < 2 * gamut->inks.count; i++) is_exact |= gamut->exact[i] == key;
    for (int i = 0; is_exact; i++)
        if (gamut->exact[i] == key) return (Pixel){{1}, {(uint8_t)(i % gamut->inks.count)}};
    const Node *node = &gamut->nodes[nearest_node(rgb[0])][nearest_node(rgb[1])][nearest_node(rgb[2])];
    Mix mix = node->mix;
    double point[3], way[3], total = 0;
    point_of(gamut, rgb[0], rgb[1], rgb[2], point);
    for (int c = 0; c < 3; c++) way[c] = point[c] - node->point[c];
    int surely_outside = node->clearance > 1.01 * dot(way, way) + INSIDE;
    if (gamut->is_calm) {
        if (surely_outside) interpolate(gamut, rgb, point);
        calm_mix_of(&gamut->inks, node, point, &mix);
    } else if (surely_outside || mix_of(&gamut->inks, point, &mix) > INSIDE) {
        interpolate(gamut, rgb, point);
        mix_of(&gamut->inks, point, &mix);
    }
    for (int k = 0; k < mix.count; k++) {
        if (mix.weights[k] <= NO_WEIGHT) mix.weights[k] = 0;
        total += mix.weights[k];
    }
    for (int k = 0; k < mix.count; k++) {
        if (mix.weights[k] == 0) continue;
        int place = 0;
        for (int j = 0; j < mix.count; j++) place += mix.weights[j] > 0 && mix.inks[j] < mix.inks[k];
        pixel.inks[place] = (uint8_t)mix.inks[k];
        pixel.weights[place] = (float)(mix.weights[k] / total);
    }
    return pixel;
}

/* A photo repeats its colours, and a clip still more. So a hash table remembers them from one call to the next. */
typedef struct {
    uint32_t key_plus_one;
    Pixel pixel;
} Slot;

INLINE int mixing_loop(const Gamut *gamut, Slot *memory, const uint8_t *rgb, size_t count, Pixel *pixels) {
    for (size_t i = 0; i < count; i++, rgb += 3) {
        uint32_t key = (uint32_t)rgb[0] << 16 | (uint32_t)rgb[1] << 8 | rgb[2];
        Slot *slot = memory + (key * 0x9E3779B1u >> (32 - MEMORY_BITS));
        if (slot->key_plus_one != key + 1) *slot = (Slot){key + 1, pixel_of(gamut, rgb, key)};
        pixels[i] = slot->pixel;
    }
    return 0;
}

DISPATCHED(mix_pixels, (const Gamut *gamut, Slot *memory, const uint8_t *rgb, size_t count, Pixel *pixels),
           mixing_loop, gamut, memory, rgb, count, pixels)
