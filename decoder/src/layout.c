/* The shape and the type of a part, from what its header states. */
#include <float.h>
#include <math.h>

#include "recipe.h"

#define LARGEST_SIZE (1ull << 62)
#define LARGEST_WHOLE 0x1p53 /* beyond this, a double cannot tell whole numbers apart */
#define LARGEST_HALF 65504.0

/* Stays at LARGEST_SIZE once it gets there, so that nothing overflows. */
static uint64_t times(uint64_t a, uint64_t b) { return b && a > LARGEST_SIZE / b ? LARGEST_SIZE : a * b; }

static bool has_valid_depth(const Layout *layout, int depth) {
    bool is_a_word = depth == 8 || depth == 16 || depth == 32 || depth == 64;
    if (layout->floating) return is_a_word && !layout->is_signed && depth >= (layout->is_sound ? 32 : 16);
    if (layout->is_sound) return depth % 8 == 0 && depth <= 32 && !layout->is_signed;
    return is_a_word || (!layout->is_signed && (depth == 1 || depth == 2 || depth == 4 || (depth > 8 && depth < 16)));
}

static void settle_type(Layout *layout, dith_part *part) {
    static const char *const TYPES[3][4] = {
        {"uint8", "uint16", "uint32", "uint64"},
        {"int8", "int16", "int32", "int64"},
        {NULL, "float16", "float32", "float64"},
    };
    int depth = part->depth, octave = (depth > 8) + (depth > 16) + (depth > 32);
    layout->is_signed |= layout->is_sound && !layout->floating;
    part->type = TYPES[layout->floating ? 2 : layout->is_signed][octave];
    part->sample_size = (size_t)1 << octave;
    layout->unit = depth < 8 ? 255 / ((1 << depth) - 1) : 1;
    if (layout->floating) {
        layout->high = depth == 16 ? LARGEST_HALF : depth == 32 ? FLT_MAX : DBL_MAX;
        layout->low = -layout->high;
    } else if (layout->is_signed) {
        layout->low = -fmin(ldexp(1, depth - 1), LARGEST_WHOLE);
        layout->high = -layout->low - 1;
    } else {
        layout->high = fmin(layout->unit * (ldexp(1, depth) - 1), LARGEST_WHOLE);
    }
    bool is_unsigned = !layout->floating && !layout->is_signed;
    layout->has_white = is_unsigned && (depth <= 8 || depth == 16 || part->plane);
}

/* The stated shape always has its channels, and that of a picture its columns. */
static bool settle_shape(Layout *layout, dith_part *part) {
    if (part->axes != layout->frame_axes + (layout->is_sound ? 2 : 3)) return false;
    part->frames = 1;
    for (size_t axis = 0; axis < layout->frame_axes; axis++) part->frames = times(part->frames, part->shape[axis]);
    part->lines = part->shape[layout->frame_axes];
    part->width = layout->is_sound ? 1 : part->shape[part->axes - 2];
    part->channels = part->shape[part->axes - 1];
    part->axes = layout->one_axis ? 1 : part->axes - layout->squeezed;
    layout->has_alpha = !layout->is_sound && !layout->bands && (part->channels == 2 || part->channels == 4);
    if (layout->one_axis && (layout->frame_axes || part->width > 1 || part->channels > 1)) return false;
    return part->frames && part->width && part->channels && !(layout->squeezed && part->channels > 1);
}

static bool is_valid_sound(const Layout *layout, const dith_part *part) {
    return part->rate && !layout->frame_axes && !layout->bands && !layout->limited && !part->plane;
}

static bool is_valid_picture(const Layout *layout, const dith_part *part) {
    uint64_t most_channels = part->depth < 8 ? 1 : layout->bands ? UINT64_MAX : 4;
    if (!part->lines || part->channels > most_channels || (layout->has_alpha && !layout->has_white)) return false;
    if (!part->plane) return !layout->limited;
    bool has_video_depth = layout->has_white && part->depth >= 8 && part->depth <= 16;
    return has_video_depth && layout->frame_axes < 2 && part->channels == (strcmp(part->plane, "RGB") ? 1 : 3);
}

bool dith_set_frames(Work *work, Recipe *recipe, uint64_t frames) {
    dith_part *part = &recipe->part;
    uint64_t line = times(part->width, part->channels);
    uint64_t lines = times(smaller(recipe->chunk_frames, frames), smaller(recipe->chunk_length, part->lines));
    if (times(lines ? lines : 1, line) > MOST_CHUNK_SAMPLES)
        return dith_fail(work, DITH_UNSUPPORTED, "it has chunks of over %d samples, which this decoder refuses",
                         MOST_CHUNK_SAMPLES);
    part->size = times(times(frames, part->lines), line * part->sample_size);
    if (part->size == LARGEST_SIZE) return invalid_header(work, "no file can hold that many samples");
    if (recipe->layout.frame_axes == 1) part->shape[0] = frames;
    part->frames = frames;
    part->chunks = divided_up(frames, recipe->chunk_frames) * chunks_to_a_group(recipe);
    return true;
}

bool dith_settle_layout(Work *work, Recipe *recipe) {
    Layout *layout = &recipe->layout;
    dith_part *part = &recipe->part;
    if (!has_valid_depth(layout, part->depth)) return invalid_header(work, "its samples cannot have that depth");
    settle_type(layout, part);
    if (!settle_shape(layout, part) || !(layout->is_sound ? is_valid_sound : is_valid_picture)(layout, part))
        return invalid_header(work, "its shape does not fit its medium and its type");
    if (!layout->is_sound) part->rate = 0;
    layout->colours = (size_t)part->channels - layout->has_alpha;
    return dith_set_frames(work, recipe, part->frames);
}
