/* The package's own models, each behind the same function. Their headers clash, so each has a file of its own. */
#ifndef DITH_MODELS_H
#define DITH_MODELS_H

#include "bytes.h"
#include "dith.h"

enum { STREAM_SLACK = 2048 }; /* the bytes that must follow the data of a tabled model */
enum { TABLED_PICTURE_BITS = 17, TABLED_SOUND_BITS = 25 }; /* the widest codes that those models take */

typedef enum { OF_SOUND, OF_A_PICTURE, OF_FRAMES } Form;

typedef struct {
    Form form;
    size_t frames, lines, width, channels;
} Shape;

static inline size_t count_in(Shape shape) { return shape.frames * shape.lines * shape.width * shape.channels; }

/* The samples in a row of a picture, or in the whole of a sound. */
static inline size_t row_length(Shape shape) {
    return (shape.form == OF_SOUND ? shape.lines : shape.width) * shape.channels;
}

/* A model's data, and all that it needs besides. The codes run from `low` to `high`. */
typedef struct {
    Bytes data;
    const float *dither;
    Shape shape;
    int32_t low, high;
    bool has_gaps; /* whether the dither may be NaN */
} Modelled;

/* The bits that a code needs. */
static inline int width_of(Modelled of) { return bit_length((uint32_t)of.high - (uint32_t)of.low); }

/* Fills `codes`. It is damage if they do not use up exactly the data. */
typedef dith_status Model(const Modelled *of, int32_t *codes);
Model dith_picture_model, dith_noise_model, dith_edge_model, dith_sound_model, dith_gaussian_model;
Model dith_stripe_model, dith_photo_model, dith_solved_model, dith_frame_model;

#endif
