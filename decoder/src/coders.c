#include "coders.h"

#include <math.h>

#include "axes.h"

enum { OWN, TABLED, WEBP, JPEG_XL, ZSTD, NOISY, NOISY_WITH_EDGES, GAUSSIAN_OR_PHOTO };
enum { NARROW = 512 };
#define UNDECODABLE "its codes cannot be decoded"

static uint64_t packed_size(size_t count, int width) { return divided_up((uint64_t)count * (unsigned)width, 8); }

/* Gives each code `width` more low bits from `packed`, and adds `low`. */
static void add_packed(const uint8_t *packed, int width, uint32_t low, int32_t *codes, size_t count) {
    uint64_t held = 0, mask = (1ull << width) - 1;
    int bits = 0;
    for (size_t i = 0; i < count; i++, held >>= width, bits -= width) {
        for (; bits < width; bits += 8) held |= (uint64_t)*packed++ << bits;
        codes[i] = (int32_t)(uint32_t)(((uint64_t)(uint32_t)codes[i] << width) + (held & mask) + low);
    }
}

static int32_t *unpacked(Work *work, Modelled of) {
    size_t count = count_in(of.shape);
    if (of.data.size != packed_size(count, width_of(of))) return nothing_as(work, UNDECODABLE);
    int32_t *codes = dith_take_zeros(work, count, sizeof *codes);
    if (codes) add_packed(of.data.at, width_of(of), (uint32_t)of.low, codes, count);
    return codes;
}

static int32_t *modelled_by(Work *work, Model *model, Modelled of) {
    int32_t *codes = of.dither ? dith_take(work, count_in(of.shape), sizeof *codes) : NULL;
    if (!codes) return NULL;
    dith_status status = model(&of, codes);
    if (status != DITH_OK) dith_fail(work, status, status == DITH_DAMAGED ? UNDECODABLE : "there is not enough memory");
    return status == DITH_OK ? codes : NULL;
}

/* To all models but the adaptive one for pictures, a gap is a sample without dither. */
static Modelled without_gaps(Work *work, Modelled of) {
    if (!of.has_gaps) return of;
    size_t count = count_in(of.shape);
    float *dither = dith_take(work, count, sizeof *dither);
    for (size_t i = 0; dither && i < count; i++) dither[i] = isnan(of.dither[i]) ? 0 : of.dither[i];
    of.dither = dither;
    of.has_gaps = false;
    return of;
}

/* The tabled models do not check their place in a stream at every bit, so they need room beyond its end. */
static int32_t *in_streams(Work *work, Model *model, Modelled of) {
    uint8_t *copy = dith_take(work, (uint64_t)of.data.size + STREAM_SLACK, 1);
    if (!copy) return NULL;
    memset(copy + of.data.size, 0, STREAM_SLACK);
    of.data.at = memcpy(copy, of.data.at, of.data.size);
    return modelled_by(work, model, of);
}

/* A tall, narrow picture lies on its side. */
static int32_t *in_stripes(Work *work, Modelled of) {
    size_t rows = of.shape.lines, width = of.shape.width, channels = of.shape.channels;
    if (width >= smaller(rows, NARROW)) return in_streams(work, dith_stripe_model, of);
    of.dither = dith_swapped(work, of.dither, 1, rows, width, channels);
    of.shape.lines = width, of.shape.width = rows;
    return dith_swapped(work, in_streams(work, dith_stripe_model, of), 1, width, rows, channels);
}

/* The model takes a row for each pair of channels. Of three or more, an odd one is paired with itself. */
static int32_t *in_pairs(Work *work, Modelled of) {
    size_t length = of.shape.lines, channels = of.shape.channels;
    size_t pairs = (channels + 1) / 2, each = channels > 1 ? 2 : 1;
    of.dither = dith_resized(work, of.dither, length, channels, pairs * each, 1);
    of.dither = dith_swapped(work, of.dither, 1, length, pairs, each);
    of.shape = (Shape){OF_SOUND, 1, pairs, length, each};
    int32_t *codes = dith_swapped(work, in_streams(work, dith_solved_model, of), 1, pairs, length, each);
    return dith_resized(work, codes, length, pairs * each, channels, 1);
}

/* The model takes a row for each channel. */
static int32_t *in_frames(Work *work, Modelled of) {
    size_t rows = of.shape.frames * of.shape.lines, width = of.shape.width, channels = of.shape.channels;
    of.dither = dith_swapped(work, of.dither, rows, width, channels, 1);
    return dith_swapped(work, in_streams(work, dith_frame_model, of), rows, channels, width, 1);
}

static Modelled without_low_bits(Modelled of, int bits) {
    of.low >>= bits, of.high >>= bits;
    return of;
}

/* Bits for which a model's arithmetic has no room are stored as they are. */
static int32_t *tabled(Work *work, Modelled of) {
    Form form = of.shape.form;
    int size_bits = bit_length((uint32_t)(~of.low > of.high ? ~of.low : of.high));
    int surplus = form == OF_SOUND ? size_bits - TABLED_SOUND_BITS : width_of(of) - TABLED_PICTURE_BITS;
    size_t count = count_in(of.shape);
    Bytes lowest = {0};
    if (surplus > 0) {
        if (!cut(&of.data, packed_size(count, surplus), &lowest)) return nothing_as(work, UNDECODABLE);
        of = without_low_bits(of, surplus);
        of.dither = dith_take_zeros(work, count, sizeof *of.dither);
    }
    int32_t *codes = (form == OF_SOUND ? in_pairs : form == OF_A_PICTURE ? in_stripes : in_frames)(work, of);
    if (codes && surplus > 0) add_packed(lowest.at, surplus, 0, codes, count);
    return codes;
}

static void *lacking(Work *work, const char *library) {
    dith_fail(work, DITH_UNSUPPORTED, "a chunk needs %s, which this decoder lacks. " ENCODE_PORTABLY, library);
    return NULL;
}

static int32_t *by_model(Work *work, Coder coder, int model, Modelled of) {
    bool is_sound = of.shape.form == OF_SOUND;
    if (model == TABLED) return tabled(work, without_gaps(work, of));
    if (of.shape.form == OF_FRAMES) return nothing_as(work, UNDECODABLE);
    if (model == ZSTD || (model == OWN && coder == FAST)) return lacking(work, "Zstandard");
    if (coder == FAST) return nothing_as(work, UNDECODABLE);
    if (model == WEBP || model == JPEG_XL) return lacking(work, model == WEBP ? "WebP" : "JPEG XL");
    if (is_sound && model == OWN) return modelled_by(work, dith_sound_model, without_gaps(work, of));
    if (is_sound && model == GAUSSIAN_OR_PHOTO) return modelled_by(work, dith_gaussian_model, without_gaps(work, of));
    if (is_sound) return nothing_as(work, UNDECODABLE);
    if (model == GAUSSIAN_OR_PHOTO) return in_streams(work, dith_photo_model, without_gaps(work, of));
    if (model == NOISY_WITH_EDGES) return modelled_by(work, dith_edge_model, of);
    return modelled_by(work, model == NOISY ? dith_noise_model : dith_picture_model, of);
}

int32_t *dith_run_coder(Work *work, Coder coder, Bytes data, const float *dither, Shape shape, bool has_gaps) {
    Bytes range, choice;
    if (!dither) return NULL;
    if (!cut(&data, 8, &range)) return nothing_as(work, UNDECODABLE);
    Modelled of = {data, dither, shape, (int32_t)word_at(range.at), (int32_t)word_at(range.at + 4), has_gaps};
    size_t count = count_in(shape);
    if (of.low > of.high) return nothing_as(work, UNDECODABLE);
    if (coder == RAW || data.size >= packed_size(count, width_of(of))) return unpacked(work, of);
    if (!cut(&of.data, 1, &choice)) return nothing_as(work, UNDECODABLE);
    int unused = *choice.at % 32;
    int32_t *codes = by_model(work, coder, *choice.at / 32, without_low_bits(of, unused));
    for (size_t i = 0; codes && unused && i < count; i++) codes[i] = (int32_t)((uint32_t)codes[i] << unused);
    return codes;
}
