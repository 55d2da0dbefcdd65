/* The samples that bypass the dither: the labels that mark them, and their values. */
#include "chunk.h"
#include "inflate.h"
#include "msgpack.h"

enum { RUN_SIZE = 5, MOST_INFLATION = 1032 }; /* no deflate stream holds more times its own length */
#define UNFIT "its mask of kept samples does not fit it"

/* For each label but 0 and LITERAL, its value. Returns the highest label. */
static size_t find_values(const Recipe *recipe, double *values) {
    const Layout *layout = &recipe->layout;
    const char *plane = recipe->part.plane;
    bool is_chroma = plane && plane[0] == 'C';
    double scale = plane ? 1 << (recipe->part.depth - 8) : 1;
    size_t label = 0;
    values[++label] = scale * (is_chroma ? 128 : layout->limited ? 16 : 0);
    if (!layout->is_sound)
        values[++label] = is_chroma ? 128 * scale : layout->limited ? 235 * scale : layout->has_white * layout->high;
    for (size_t i = 0; i < recipe->keep.count; i++) values[++label] = recipe->keep.at[i];
    return label;
}

/* A mask counts row by row, and within a row channel by channel. A sound is one row. */
static void mark_run(Shape shape, uint8_t label, size_t first, size_t stop, uint8_t *labels) {
    size_t channels = shape.channels, width = row_length(shape) / channels;
    for (size_t count; first < stop; first += count) {
        size_t x = first % width, channel = first / width % channels, row = first / width / channels;
        uint8_t *to = labels + (row * width + x) * channels + channel;
        count = (size_t)smaller(stop - first, width - x);
        for (size_t i = 0; i < count; i++) to[i * channels] = label;
    }
}

static bool read_mask(Chunk *chunk, Bytes mask) {
    Bytes flag;
    if (!cut(&mask, 1, &flag) || *flag.at > 1) return damaged(chunk->work, UNFIT);
    size_t sharing = *flag.at ? chunk->shape.channels : 1; /* so many samples have one label */
    size_t size = (size_t)smaller(RUN_SIZE * (chunk->count / sharing), (uint64_t)MOST_INFLATION * mask.size);
    uint8_t *labels = dith_take_zeros(chunk->work, chunk->count, 1), *runs = dith_take(chunk->work, size, 1);
    if (!labels || !runs || !dith_inflate(mask, runs, &size) || size % RUN_SIZE) return damaged(chunk->work, UNFIT);
    double values[LITERAL];
    size_t highest = find_values(chunk->recipe, values), first = 0;
    for (size_t i = 0, count = size / RUN_SIZE; i < count; i++) {
        uint64_t length = sharing * number_in_planes(runs + count, count, 4, i);
        uint8_t label = runs[i];
        if (length > chunk->count - first || (label > highest && label != LITERAL)) return damaged(chunk->work, UNFIT);
        if (label && sharing == chunk->shape.channels) memset(labels + first, label, (size_t)length);
        else if (label) mark_run(chunk->shape, label, first, first + (size_t)length, labels);
        chunk->literals += label == LITERAL ? (size_t)length : 0;
        first += (size_t)length;
    }
    chunk->labels = labels;
    return first == chunk->count || damaged(chunk->work, UNFIT);
}

/* Version 1 lists the silences of the whole sound. They may overlap, so each marks only how far it reaches. */
static const uint8_t *labels_of_silences(const Chunk *chunk, Bytes silences) {
    Unpacker from = {silences, false};
    size_t numbers = dith_unpack_array(&from), channels = chunk->shape.channels;
    uint64_t top = chunk->place.first_line, bottom = top + chunk->place.lines;
    uint32_t *reaches = dith_take_zeros(chunk->work, chunk->count, sizeof *reaches);
    uint8_t *labels = dith_take(chunk->work, chunk->count, 1);
    if (!reaches || !labels) return NULL;
    for (size_t run = 0; run < numbers / 3; run++) {
        uint64_t channel = dith_unpack_count(&from), first = dith_unpack_count(&from), stop = dith_unpack_count(&from);
        from.failed |= channel >= channels || first >= stop || stop > chunk->recipe->part.lines;
        if (from.failed || first >= bottom || stop <= top) continue;
        uint32_t *reach = reaches + (first > top ? first - top : 0) * channels + channel;
        if (smaller(stop, bottom) - top > *reach) *reach = (uint32_t)(smaller(stop, bottom) - top);
    }
    if (from.failed || numbers % 3 || !chunk->recipe->layout.is_sound)
        return nothing_as(chunk->work, "the list of silences does not fit it");
    for (size_t line = 0, i = 0; line < chunk->shape.lines; line++)
        for (size_t channel = 0; channel < channels; channel++, i++) {
            if (line && reaches[i - channels] > reaches[i]) reaches[i] = reaches[i - channels];
            labels[i] = reaches[i] > line;
        }
    return labels;
}

bool dith_read_labels(Chunk *chunk, const Payload *payload) {
    if (payload->silences.at) return (chunk->labels = labels_of_silences(chunk, payload->silences));
    return !payload->mask.size || read_mask(chunk, payload->mask);
}

bool dith_restore_kept(const Chunk *chunk, Bytes literals, void *samples) {
    const Recipe *recipe = chunk->recipe;
    const uint8_t *labels = chunk->labels, *planes = NULL;
    double values[LITERAL];
    uint64_t patterns[LITERAL];
    for (size_t label = find_values(recipe, values); label; label--)
        patterns[label] = dith_pattern_of(recipe, values[label]);
    size_t size = recipe->part.sample_size, count = chunk->literals, used = 0;
    if (count && !(planes = dith_inflated(chunk->work, literals, count * size, "its literals do not fit its mask")))
        return false;
    EACH_KEPT(chunk) {
        uint64_t pattern = labels[i] == LITERAL ? number_in_planes(planes, count, size, used++) : patterns[labels[i]];
        store_pattern(pattern, size, samples, i);
    }
    return true;
}
