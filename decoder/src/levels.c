/* Which scheme a part's levels call for, and whether they are sound enough to compute with. */
#include <math.h>

#include "recipe.h"

#define LARGEST_LEVEL 1e100

static bool is_step(double step) { return step > 1 / LARGEST_LEVEL && step < LARGEST_LEVEL; }

static bool has_valid_steps(const Recipe *recipe) {
    const Levels *levels = &recipe->levels;
    size_t colours = recipe->layout.colours, count = levels->frame_steps.size / 4;
    bool is_valid = !levels->channel_steps.count || (levels->channel_steps.count == 3 && colours == 3);
    for (size_t i = 0; i < levels->channel_steps.count; i++) is_valid &= is_step(levels->channel_steps.at[i]);
    for (size_t i = 0; i < count; i++) {
        uint64_t upper_half = word_at(levels->frame_steps.at + 4 * i);
        is_valid &= !upper_half || is_step(double_of(upper_half << 32));
    }
    return is_valid && (!levels->frame_steps.size || levels->frame_steps.size == 4 * recipe->part.frames * colours);
}

static bool rises(Numbers codebook) {
    bool is_valid = codebook.count > 1;
    for (size_t i = 0; i < codebook.count; i++)
        is_valid &= fabs(codebook.at[i]) < LARGEST_LEVEL && (!i || codebook.at[i] > codebook.at[i - 1]);
    return is_valid;
}

static bool fits_palette(const Recipe *recipe) {
    size_t size = recipe->levels.palette.size;
    bool is_rgb = recipe->layout.has_white && recipe->layout.colours == 3 && recipe->part.depth == 8;
    return is_rgb && size % INK_SIZE == 0 && size >= 2 * INK_SIZE && !recipe->keep.count;
}

/* The vectors of a picture lie within its rows, and those of a sound run on from line to line. */
static bool cuts_vectors(const Recipe *recipe) {
    size_t size = recipe->levels.lattice.size;
    return recipe->layout.is_sound && recipe->chunk_length % size * recipe->part.channels % size;
}

static bool has_valid_levels(const Recipe *recipe) {
    const Levels *levels = &recipe->levels;
    switch (recipe->scheme) {
    case EVEN_LEVELS: return has_valid_steps(recipe);
    case CODEBOOK: return rises(levels->codebook);
    case TRACK: return recipe->layout.is_sound && levels->track.finest > 0 && levels->track.finest < LARGEST_LEVEL;
    case LATTICE: return !cuts_vectors(recipe);
    case PALETTE: return fits_palette(recipe);
    default: return true; /* a curve is checked when it is inflated */
    }
}

static bool keeps_only_samples(const Recipe *recipe) {
    const Layout *layout = &recipe->layout;
    bool is_valid = recipe->keep.count <= MOST_KEPT;
    for (size_t i = 0; i < recipe->keep.count; i++) {
        double value = recipe->keep.at[i], units = value / layout->unit;
        is_valid &= value >= layout->low && value <= layout->high && (layout->floating || units == floor(units));
    }
    return is_valid;
}

bool dith_settle_levels(Work *work, Recipe *recipe) {
    const Levels *levels = &recipe->levels;
    const struct {
        bool is_stated;
        Scheme scheme;
    } KINDS[] = {
        {levels->channel_steps.count, EVEN_LEVELS}, {levels->frame_steps.size, EVEN_LEVELS},
        {levels->codebook.count, CODEBOOK},         {levels->curve.is_there, CURVE},
        {levels->track.hop, TRACK},                 {levels->lattice.size, LATTICE},
        {levels->palette.size, PALETTE},
    };
    if (recipe->part.bound == 0) recipe->keep.count = 0; /* where nothing is lost, nothing is kept apart */
    if (!keeps_only_samples(recipe)) return invalid_header(work, "it keeps a value that no sample can have");
    if (levels->step == 0) return true;
    int stated = 0;
    recipe->scheme = EVEN_LEVELS;
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++)
        if (KINDS[i].is_stated) stated++, recipe->scheme = KINDS[i].scheme;
    if (stated > 1) return invalid_header(work, "it has levels of several kinds");
    bool is_valid = is_step(levels->step) && fabs(levels->origin) < LARGEST_LEVEL && has_valid_levels(recipe);
    return is_valid || invalid_header(work, "its levels are out of range, or do not fit its layout");
}
