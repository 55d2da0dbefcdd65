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

/* The `count` labels in a stream of runs. */
static uint8_t *labels_in(const Chunk *chunk, Bytes stream, size_t count) {
    double values[LITERAL];
    size_t highest = find_values(chunk->recipe, values), filled = 0;
    size_t size = (size_t)smaller((uint64_t)RUN_SIZE * count, (uint64_t)MOST_INFLATION * stream.size);
    uint8_t *labels = dith_take(chunk->work, count, 1), *runs = dith_take(chunk->work, size, 1);
    if (!labels || !runs) return NULL;
    if (!dith_inflate(stream, runs, &size) || size % RUN_SIZE) return nothing_as(chunk->work, UNFIT);
    for (size_t i = 0, run_count = size / RUN_SIZE; i < run_count; i++) {
        size_t length = (size_t)number_in_planes(runs + run_count, run_count, 4, i);
        if (length > count - filled || (runs[i] > highest && runs[i] != LITERAL)) return nothing_as(chunk->work, UNFIT);
        memset(labels + filled, runs[i], length);
        filled += length;
    }
    return filled == count ? labels : nothing_as(chunk->work, UNFIT);
}

/* Runs go row by row, and within a row channel by channel. A sound is one row. */
static const uint8_t *labels_of_mask(const Chunk *chunk, Bytes mask) {
    Bytes shared;
    if (!cut(&mask, 1, &shared) || *shared.at > 1) return nothing_as(chunk->work, UNFIT);
    size_t channels = chunk->shape.channels, stored = *shared.at ? 1 : channels;
    size_t width = row_length(chunk->shape) / channels, rows = chunk->count / channels / width;
    const uint8_t *by_channel = labels_in(chunk, mask, rows * stored * width);
    if (!by_channel || channels == 1) return by_channel;
    uint8_t *labels = dith_take(chunk->work, chunk->count, 1);
    for (size_t row = 0; labels && row < rows; row++)
        for (size_t channel = 0; channel < channels; channel++) {
            const uint8_t *from = by_channel + (row * stored + channel % stored) * width;
            for (size_t x = 0; x < width; x++) labels[(row * width + x) * channels + channel] = from[x];
        }
    return labels;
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
    return !payload->mask.size || (chunk->labels = labels_of_mask(chunk, payload->mask));
}

/* The first sample from `i` on that has a label, or `count`. Most have none, so it looks at eight at a time. */
static inline size_t next_label(const uint8_t *labels, size_t i, size_t count) {
    static const uint8_t NONE[8];
    while (i + sizeof NONE <= count && !memcmp(labels + i, NONE, sizeof NONE)) i += sizeof NONE;
    while (i < count && !labels[i]) i++;
    return i;
}

bool dith_restore_kept(const Chunk *chunk, Bytes literals, void *samples) {
    const Recipe *recipe = chunk->recipe;
    const uint8_t *labels = chunk->labels, *planes = NULL;
    double values[LITERAL];
    uint64_t patterns[LITERAL];
    for (size_t label = find_values(recipe, values); label; label--)
        patterns[label] = dith_pattern_of(recipe, values[label]);
    size_t size = recipe->part.sample_size, count = 0, used = 0;
    for (size_t i = 0; i < chunk->count; i++) count += labels[i] == LITERAL;
    if (count && !(planes = dith_inflated(chunk->work, literals, count * size, "its literals do not fit its mask")))
        return false;
    for (size_t i = 0; (i = next_label(labels, i, chunk->count)) < chunk->count; i++) {
        uint64_t pattern = labels[i] == LITERAL ? number_in_planes(planes, count, size, used++) : patterns[labels[i]];
        store_pattern(pattern, size, samples, i);
    }
    return true;
}
