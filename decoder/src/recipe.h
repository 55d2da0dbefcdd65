/* What the header says of one part. docs/specification/format.md explains each field under the same name. */
#ifndef DITH_RECIPE_H
#define DITH_RECIPE_H

#include "work.h"

enum { MOST_CHUNK_SAMPLES = 1 << 24, MOST_SQUARES = 32, MOST_SHIFTS = 8, MOST_KEPT = 251, KNOT_SIZE = 6, INK_SIZE = 7 };
#define UNKNOWN_FRAME_COUNT (1ull << 32)
#define ENCODE_PORTABLY "Encode it with --portable"

typedef enum { VERBATIM, EVEN_LEVELS, CODEBOOK, CURVE, TRACK, LATTICE, PALETTE } Scheme;
typedef enum { WHITE, BLUE, BAYER, HIGH_PASS, TILE } Pattern;
typedef enum { RAW, FAST, CONTEXT } Coder;
typedef enum { AS_IT_IS, IN_FRAMES, IN_PLANES, IN_ANY_SHAPE } Arrangement;

typedef struct {
    double *at;
    size_t count;
} Numbers;

typedef struct {
    bool is_sound, squeezed, floating, is_signed, bands, limited, one_axis;
    uint64_t frame_axes;
    bool has_alpha, has_white;
    size_t colours;          /* the channels but alpha */
    double unit, low, high;  /* the distance between neighbouring samples, or 1 in floating point; and their range */
} Layout;

typedef struct {
    double step, origin;
    Numbers codebook, channel_steps;
    Bytes frame_steps, palette;
    bool preview;
    struct {
        bool is_there, relative;
        Bytes data;
    } curve;
    struct {
        uint64_t hop;
        double finest;
    } track;
    struct {
        size_t size, shift_count;
        int32_t squares[MOST_SQUARES];
        uint32_t shifts[MOST_SHIFTS]; /* bit j is the digit for sample j */
    } lattice;
} Levels;

typedef struct {
    int version;
    dith_part part;
    Layout layout;
    Levels levels;
    Scheme scheme;
    uint64_t chunk_length, chunk_frames;
    Arrangement arrangement;
    Coder coder;
    bool subtracts;
    bool is_exact; /* quantizing lost nothing */
    Numbers keep;

    Numbers knots; /* of the dither's table: a number and an offset for each */
    bool has_dither, still;
    uint64_t seed;
    Pattern pattern;
    struct {
        uint64_t rows, columns, planes;
        Bytes data;
    } tile;
} Recipe;

typedef struct {
    Recipe *recipes;
    size_t parts;
    bool has_metadata, has_silences;
} Header;

bool dith_read_header(Work *work, Bytes payload, int version, dith_reconstructor asked, Header *header);

/* Works out all that follows from a part's stated shape, depth and flags, and refuses what cannot be. */
bool dith_settle_layout(Work *work, Recipe *recipe);

/* Gives a part its size and its chunks. A video of unknown length gets them again at its end. */
bool dith_set_frames(Work *work, Recipe *recipe, uint64_t frames);

/* Chooses the scheme, and refuses levels that do not fit the layout. */
bool dith_settle_levels(Work *work, Recipe *recipe);

static inline bool invalid_header(Work *work, const char *cause) {
    return dith_fail(work, DITH_DAMAGED, "the header is not valid: %s", cause);
}

static inline uint64_t chunks_to_a_group(const Recipe *recipe) {
    return divided_up(recipe->part.lines, recipe->chunk_length);
}

#endif
