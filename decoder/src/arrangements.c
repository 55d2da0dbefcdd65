/* The forms in which a coder got a chunk. The dither is brought into that form, and the codes are brought back. */
#include <math.h>

#include "axes.h"
#include "chunk.h"
#include "coders.h"

/* Some data, with the dither that it was coded by. */
typedef struct {
    Work *work;
    Coder coder;
    Bytes data;
    const float *dither;
    bool has_gaps;
} Coded;

static int32_t *as_it_is(Coded in, Shape shape) {
    return dith_run_coder(in.work, in.coder, in.data, in.dither, shape, in.has_gaps);
}

static int32_t plus(int32_t code, uint32_t base) { return (int32_t)((uint32_t)code + base); }

/* The coder had one picture: each `run` of planes as its channels, and the runs one below the other. */
static int32_t *in_runs(Coded in, size_t runs, size_t run, Shape plane) {
    size_t pixels = plane.lines * plane.width;
    in.dither = dith_swapped(in.work, in.dither, runs, run, pixels, 1);
    int32_t *picture = as_it_is(in, (Shape){OF_A_PICTURE, 1, runs * plane.lines, plane.width, run});
    return dith_swapped(in.work, picture, runs, pixels, run, 1);
}

/* The whole runs, and then one of the planes that are left. */
static int32_t *in_two_pictures(Coded in, size_t planes, size_t run, Shape plane) {
    size_t left = planes % run, pixels = plane.lines * plane.width, split = (planes - left) * pixels;
    Coded second = in;
    if (!cut_field(&second.data, &in.data)) return nothing_as(in.work, "its planes cannot be told apart");
    second.dither += split;
    int32_t *first_codes = in_runs(in, planes / run, run, plane);
    int32_t *second_codes = first_codes ? in_runs(second, 1, left, plane) : NULL;
    int32_t *codes = second_codes ? dith_take(in.work, planes * pixels, sizeof *codes) : NULL;
    if (!codes) return NULL;
    memcpy(codes, first_codes, split * sizeof *codes);
    memcpy(codes + split, second_codes, left * pixels * sizeof *codes);
    return codes;
}

static int32_t *in_planes(Coded in, Shape shape) {
    size_t planes = shape.frames * shape.channels, pixels = shape.lines * shape.width;
    Bytes head, bases;
    if (!cut(&in.data, 2, &head) || !cut(&in.data, 4 * planes, &bases) || !head.at[0] || head.at[0] > planes)
        return nothing_as(in.work, "its planes cannot be told apart");
    /* Planes that are counted channel by channel are those of one tall frame. */
    size_t run = head.at[0], frames = head.at[1] ? 1 : shape.frames, tall = shape.frames / frames * pixels;
    if (!(in.dither = dith_swapped(in.work, in.dither, frames, tall, shape.channels, 1))) return NULL;
    int32_t *codes = planes % run ? in_two_pictures(in, planes, run, shape) : in_runs(in, planes / run, run, shape);
    for (size_t plane = 0; codes && plane < planes; plane++) {
        uint32_t base = word_at(bases.at + 4 * plane);
        for (size_t i = plane * pixels; i < (plane + 1) * pixels; i++) codes[i] = plus(codes[i], base);
    }
    return dith_swapped(in.work, codes, frames, shape.channels, tall, 1);
}

/* A sound of one channel, without the gaps. */
static int32_t *in_a_line(Coded in, size_t count) {
    Bytes base;
    if (!cut(&in.data, 4, &base)) return nothing_as(in.work, "the form that it names does not fit its array");
    const float *dither = in.dither;
    float *present = dith_take(in.work, count, sizeof *present);
    int32_t *codes = dith_take(in.work, count, sizeof *codes), *found = NULL;
    if (!present || !codes) return NULL;
    size_t length = 0;
    for (size_t i = 0; i < count; i++) present[length] = dither[i], length += !isnan(dither[i]);
    in.dither = present, in.has_gaps = false;
    if (length && !(found = as_it_is(in, (Shape){OF_SOUND, 1, length, 1, 1}))) return NULL;
    for (size_t i = 0; i < count; i++) codes[i] = plus(isnan(dither[i]) ? 0 : *found++, word_at(base.at));
    return codes;
}

/* Each subband is cut into planes of that `width`, and of so many `rows` unless those are 0. */
static int32_t *in_subbands(Coded in, size_t subbands, size_t length, size_t width, size_t rows) {
    size_t all_rows = (size_t)divided_up(length, width), plane_rows = rows ? rows : all_rows;
    if (!(in.dither = dith_resized(in.work, in.dither, subbands, length, all_rows * width, 1))) return NULL;
    int32_t *codes = in_planes(in, (Shape){OF_A_PICTURE, subbands * all_rows / plane_rows, plane_rows, width, 1});
    return dith_resized(in.work, codes, subbands, all_rows * width, length, 1);
}

static int32_t *in_any_shape(Coded in, size_t count) {
    Bytes form;
    bool is_there = cut(&in.data, 10, &form);
    size_t subbands = is_there ? (size_t)number_at(form.at, 2) : 0, length = subbands ? count / subbands : 0;
    uint64_t width = is_there ? word_at(form.at + 2) : 0, rows = is_there ? word_at(form.at + 6) : 0;
    if (subbands * length != count || width > length || (rows && (!width || length % (rows * width))))
        return nothing_as(in.work, "the form that it names does not fit its array");
    if (!(in.dither = dith_swapped(in.work, in.dither, 1, length, subbands, 1))) return NULL;
    int32_t *codes = width ? in_subbands(in, subbands, length, (size_t)width, (size_t)rows) : in_a_line(in, count);
    return dith_swapped(in.work, codes, 1, subbands, length, 1);
}

int32_t *dith_codes_in(const Chunk *chunk, Bytes data, const float *dither, Shape shape, bool has_gaps) {
    Coded in = {chunk->work, chunk->recipe->coder, data, dither, has_gaps};
    if (!dither) return NULL;
    switch (chunk->recipe->arrangement) {
    case IN_ANY_SHAPE: return in_any_shape(in, count_in(shape));
    case IN_PLANES: return in_planes(in, shape);
    case IN_FRAMES: shape.form = OF_FRAMES; return as_it_is(in, shape);
    default: return as_it_is(in, shape);
    }
}
