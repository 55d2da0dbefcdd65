/* The payload of `HEAD`, in both versions of the format. */
#include <math.h>

#include "msgpack.h"
#include "recipe.h"

enum { SHORTEST_PART = 24, MOST_OFFSET = 64 << 16, MOST_TILE_NUMBERS = 1 << 20, LARGEST_SQUARE = 256 };

/* A recipe on its way out of the header, with what is only needed until it is complete. */
typedef struct {
    Work *work;
    Unpacker *from;
    Recipe *recipe;
    Bytes pattern, coder, reconstructor;
    bool any_shape, says_takes_frames, takes_frames;
} Reading;

/* The place of `text` among `names`, which end with NULL; or -1. */
static int place_among(const char *const *names, Bytes text) {
    for (int place = 0; names[place]; place++)
        if (spells(text, names[place])) return place;
    return -1;
}

static Numbers room_for(Reading *in, size_t count) {
    double *at = dith_take(in->work, count, sizeof *at);
    in->from->failed |= !at;
    return (Numbers){at, at ? count : 0};
}

static Numbers read_numbers(Reading *in) {
    Numbers numbers = room_for(in, dith_unpack_array(in->from));
    for (size_t i = 0; i < numbers.count; i++) numbers.at[i] = dith_unpack_number(in->from);
    return numbers;
}

static size_t read_list_of_up_to(Unpacker *from, size_t most) {
    size_t count = dith_unpack_array(from);
    from->failed |= count > most;
    return from->failed ? 0 : count;
}

static uint64_t read_count_between(Unpacker *from, uint64_t least, uint64_t most) {
    uint64_t count = dith_unpack_count(from);
    from->failed |= count < least || count > most;
    return from->failed ? least : count;
}

static void read_layout(Unpacker *from, Recipe *recipe) {
    dith_part *part = &recipe->part;
    dith_unpack_tuple(from, 6);
    Bytes medium = dith_unpack_text(from);
    recipe->layout.is_sound = spells(medium, "audio");
    from->failed |= !recipe->layout.is_sound && !spells(medium, "image");
    part->axes = read_list_of_up_to(from, sizeof part->shape / sizeof *part->shape);
    for (size_t axis = 0; axis < part->axes; axis++) part->shape[axis] = dith_unpack_count(from);
    recipe->layout.squeezed = dith_unpack_flag(from);
    part->depth = (int)read_count_between(from, 1, 64);
    recipe->layout.floating = dith_unpack_flag(from);
    part->rate = (uint32_t)read_count_between(from, 0, UINT32_MAX);
}

static Bytes read_plugin(Unpacker *from) {
    if (dith_is_text_next(*from)) return dith_unpack_text(from);
    dith_unpack_tuple(from, 2);
    Bytes name = dith_unpack_text(from);
    dith_skip_value(from);
    return name;
}

/* The pattern, the seed and the plugins follow one another in both versions. */
static void read_choices(Reading *in) {
    in->pattern = dith_unpack_text(in->from);
    in->recipe->seed = dith_unpack_count(in->from);
    dith_unpack_tuple(in->from, 4);
    read_plugin(in->from); /* the dither and the quantizer are there for information */
    read_plugin(in->from);
    in->coder = read_plugin(in->from);
    in->reconstructor = read_plugin(in->from);
}

static double read_bound(Unpacker *from) { return dith_unpack_nil(from) ? INFINITY : dith_unpack_number(from); }

static Numbers read_packed_knots(Reading *in) {
    Bytes table = dith_unpack_binary(in->from);
    size_t size = table.size + 2; /* with the first knot's number, which is left out */
    Numbers knots = room_for(in, size % KNOT_SIZE ? 0 : 2 * size / KNOT_SIZE);
    for (size_t i = 0; 2 * i < knots.count; i++) {
        knots.at[2 * i] = i ? (double)number_at(table.at + KNOT_SIZE * i - 2, 2) : 0;
        knots.at[2 * i + 1] = (int32_t)word_at(table.at + KNOT_SIZE * i);
    }
    return knots;
}

static void read_lattice(Unpacker *from, Levels *levels) {
    dith_unpack_tuple(from, 2);
    levels->lattice.size = read_list_of_up_to(from, MOST_SQUARES);
    for (size_t j = 0; j < levels->lattice.size; j++)
        levels->lattice.squares[j] = (int32_t)read_count_between(from, 1, LARGEST_SQUARE);
    levels->lattice.shift_count = read_list_of_up_to(from, MOST_SHIFTS);
    from->failed |= !levels->lattice.size;
    for (size_t i = 0; i < levels->lattice.shift_count; i++) {
        Bytes digits = dith_unpack_text(from);
        from->failed |= digits.size != levels->lattice.size;
        levels->lattice.shifts[i] = 0;
        for (size_t j = 0; j < digits.size && !from->failed; j++) {
            from->failed |= (digits.at[j] | 1) != '1';
            levels->lattice.shifts[i] |= (digits.at[j] & 1u) << j;
        }
    }
}

static void read_curve(Unpacker *from, Levels *levels) {
    dith_unpack_tuple(from, 2);
    levels->curve.is_there = true;
    levels->curve.relative = dith_unpack_flag(from);
    levels->curve.data = dith_unpack_binary(from);
}

static void read_track(Unpacker *from, Levels *levels) {
    dith_unpack_tuple(from, 3);
    levels->track.hop = read_count_between(from, 1, 1 << 16);
    levels->track.finest = dith_unpack_number(from);
    dith_unpack_number(from); /* the widest step */
}

static void read_tile(Unpacker *from, Recipe *recipe) {
    dith_unpack_tuple(from, 2);
    dith_unpack_tuple(from, 3);
    recipe->tile.rows = read_count_between(from, 1, MOST_TILE_NUMBERS);
    recipe->tile.columns = read_count_between(from, 1, MOST_TILE_NUMBERS / recipe->tile.rows);
    recipe->tile.planes = read_count_between(from, 1, MOST_TILE_NUMBERS / recipe->tile.rows / recipe->tile.columns);
    recipe->tile.data = dith_unpack_binary(from);
}

static void read_relative_bound(Unpacker *from, dith_part *part) {
    dith_unpack_tuple(from, 2);
    part->relative_bound = dith_unpack_number(from);
    part->floor = dith_unpack_number(from);
}

static const char *read_plane(Unpacker *from) {
    static const char *const PLANES[] = {"Y", "Cb", "Cr", "A", "RGB", NULL};
    int place = place_among(PLANES, dith_unpack_text(from));
    from->failed |= place < 0;
    return place < 0 ? NULL : PLANES[place];
}

static bool read_option(Reading *in) {
    static const char *const NOT_NEEDED[] = {"linear",  "from-colour", "keep-flat",      "fits-gamut", "changes",
                                             "cargo",   "new-models",  "bound-in-steps", NULL};
    Unpacker *from = in->from;
    Recipe *recipe = in->recipe;
    Layout *layout = &recipe->layout;
    Levels *levels = &recipe->levels;
    Bytes key = dith_unpack_text(from);
    if (spells(key, "signed")) layout->is_signed = dith_unpack_flag(from);
    else if (spells(key, "bands")) layout->bands = dith_unpack_flag(from);
    else if (spells(key, "limited")) layout->limited = dith_unpack_flag(from);
    else if (spells(key, "one-axis")) layout->one_axis = dith_unpack_flag(from);
    else if (spells(key, "frame-axes")) layout->frame_axes = dith_unpack_count(from);
    else if (spells(key, "plane")) recipe->part.plane = read_plane(from);
    else if (spells(key, "chunk-frames")) recipe->chunk_frames = read_count_between(from, 1, INT64_MAX);
    else if (spells(key, "still")) recipe->still = dith_unpack_flag(from);
    else if (spells(key, "takes-frames")) in->says_takes_frames = true, in->takes_frames = dith_unpack_flag(from);
    else if (spells(key, "any-shape")) in->any_shape = dith_unpack_flag(from);
    else if (spells(key, "origin")) levels->origin = dith_unpack_number(from);
    else if (spells(key, "codebook")) levels->codebook = read_numbers(in);
    else if (spells(key, "channel-steps")) levels->channel_steps = read_numbers(in);
    else if (spells(key, "frame-steps")) levels->frame_steps = dith_unpack_binary(from);
    else if (spells(key, "palette")) levels->palette = dith_unpack_binary(from);
    else if (spells(key, "preview")) levels->preview = dith_unpack_flag(from);
    else if (spells(key, "lattice")) read_lattice(from, levels);
    else if (spells(key, "curve")) read_curve(from, levels);
    else if (spells(key, "track")) read_track(from, levels);
    else if (spells(key, "tile")) read_tile(from, recipe);
    else if (spells(key, "keep")) recipe->keep = read_numbers(in);
    else if (spells(key, "relative-bound")) read_relative_bound(from, &recipe->part);
    else if (place_among(NOT_NEEDED, key) >= 0) dith_skip_value(from);
    else return from->failed || dith_lack(in->work, "option", key, "A later version may have it");
    return true;
}

static bool read_part(Reading *in) {
    Recipe *recipe = in->recipe;
    dith_unpack_tuple(in->from, 9);
    read_layout(in->from, recipe);
    recipe->chunk_length = read_count_between(in->from, 1, INT64_MAX);
    recipe->levels.step = dith_unpack_number(in->from);
    recipe->knots = read_packed_knots(in);
    read_choices(in);
    recipe->part.bound = read_bound(in->from);
    for (size_t left = dith_unpack_map(in->from); left; left--)
        if (!read_option(in)) return false;
    return true;
}

static void read_version_1(Reading *in, Header *header) {
    Unpacker *from = in->from;
    Recipe *recipe = in->recipe;
    dith_unpack_tuple(from, 13);
    read_layout(from, recipe);
    dith_unpack_text(from); /* the source's format */
    recipe->chunk_length = read_count_between(from, 1, INT64_MAX);
    if (!dith_unpack_nil(from)) {
        dith_unpack_tuple(from, 3);
        recipe->levels.step = dith_unpack_number(from);
        recipe->levels.origin = dith_unpack_number(from);
        recipe->levels.codebook = read_numbers(in);
    }
    recipe->knots = room_for(in, 2 * read_list_of_up_to(from, 1 << 16));
    for (size_t i = 0; i < recipe->knots.count; i++) {
        if (i % 2 == 0) dith_unpack_tuple(from, 2);
        recipe->knots.at[i] = dith_unpack_number(from);
    }
    read_choices(in);
    dith_unpack_flag(from); /* linear */
    dith_unpack_flag(from); /* keep-silence */
    recipe->part.bound = read_bound(from);
    header->has_metadata = dith_unpack_flag(from);
    header->has_silences = dith_unpack_flag(from);
}

static bool settle_table(Work *work, Recipe *recipe) {
    const double *knots = recipe->knots.at;
    size_t count = recipe->knots.count;
    bool is_valid = count >= 4 && knots[0] == 0 && knots[count - 2] == UINT16_MAX;
    for (size_t i = 0; is_valid && i < count; i += 2)
        is_valid = (!i || knots[i] >= knots[i - 2] + 1) && fabs(knots[i + 1]) <= MOST_OFFSET;
    if (!is_valid) return invalid_header(work, "the table of its dither does not run from 0 to 65535, within 64 steps");
    recipe->has_dither = recipe->scheme != VERBATIM && (count > 4 || knots[1] != 0 || knots[3] != 0);
    return true;
}

static bool settle_pattern(const Reading *in) {
    static const char *const NAMES[] = {"white", "blue", "bayer", "high-pass", NULL};
    Recipe *recipe = in->recipe;
    int pattern = recipe->tile.rows ? TILE : place_among(NAMES, in->pattern);
    bool fits = recipe->layout.is_sound ? pattern != BLUE && pattern != BAYER : pattern != HIGH_PASS;
    if (pattern < 0 || !fits) return invalid_header(in->work, "its pattern is not one for this medium");
    recipe->pattern = (Pattern)pattern;
    return true;
}

static bool settle_coder(const Reading *in) {
    static const char *const NAMES[] = {"raw", "fast", "context", NULL};
    Recipe *recipe = in->recipe;
    const Layout *layout = &recipe->layout;
    int coder = place_among(NAMES, in->coder);
    if (coder < 0) return dith_lack(in->work, "coder", in->coder, ENCODE_PORTABLY);
    if (in->any_shape && (layout->is_sound || recipe->part.plane))
        return invalid_header(in->work, "any-shape is for arrays");
    recipe->coder = (Coder)coder;
    bool takes_frames = recipe->part.plane && (in->says_takes_frames ? in->takes_frames : coder != RAW);
    bool is_ordinary = layout->is_sound || (layout->has_white && !layout->frame_axes && !layout->bands);
    if (in->any_shape) recipe->arrangement = IN_ANY_SHAPE;
    else if (takes_frames) recipe->arrangement = IN_FRAMES;
    else recipe->arrangement = is_ordinary && !recipe->part.plane ? AS_IT_IS : IN_PLANES;
    return true;
}

/* The bounds hold for the reconstructor that the file names. */
static bool settle_reconstructor(const Reading *in, dith_reconstructor asked) {
    Recipe *recipe = in->recipe;
    dith_reconstructor stored = spells(in->reconstructor, "plain")         ? DITH_PLAIN
                                : spells(in->reconstructor, "subtractive") ? DITH_SUBTRACTIVE
                                                                           : DITH_AS_STORED;
    if (!asked && !stored)
        return dith_lack(in->work, "reconstructor", in->reconstructor, "Ask for 'subtractive' instead");
    if (asked == DITH_SUBTRACTIVE && recipe->scheme == PALETTE)
        return dith_fail(in->work, DITH_BAD_ARGUMENT, "a palette has nothing between its inks, so it needs 'plain'");
    recipe->subtracts = (asked ? asked : stored) == DITH_SUBTRACTIVE;
    recipe->is_exact = recipe->part.bound == 0;
    if (asked && asked != stored && recipe->has_dither) {
        recipe->part.bound = recipe->part.relative_bound = INFINITY;
        recipe->part.floor = 0;
    }
    return true;
}

static bool malformed(Work *work) { return invalid_header(work, "a field is missing, or of another type or range"); }

bool dith_read_header(Work *work, Bytes payload, int version, dith_reconstructor asked, Header *header) {
    Unpacker from = {payload, false};
    header->parts = 1;
    if (version > 1) {
        dith_unpack_tuple(&from, 3);
        dith_unpack_text(&from); /* the source's format */
        header->has_metadata = dith_unpack_flag(&from);
        header->parts = read_list_of_up_to(&from, payload.size / SHORTEST_PART);
    }
    if (!header->parts) return malformed(work);
    if (!(header->recipes = dith_take(work, header->parts, sizeof(Recipe)))) return false;
    for (Recipe *recipe = header->recipes; recipe < header->recipes + header->parts; recipe++) {
        Reading in = {.work = work, .from = &from, .recipe = recipe};
        *recipe = (Recipe){.version = version, .part.relative_bound = INFINITY, .chunk_frames = 1};
        if (version == 1) read_version_1(&in, header);
        else if (!read_part(&in)) return false;
        if (from.failed) return malformed(work);
        if (!(dith_settle_layout(work, recipe) && dith_settle_levels(work, recipe) && settle_table(work, recipe) &&
              settle_pattern(&in) && settle_coder(&in) && settle_reconstructor(&in, asked)))
            return false;
    }
    return !from.rest.size || malformed(work);
}
