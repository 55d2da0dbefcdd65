/* The model for video. Its chunk has the axes frame, row, channel and column. All channels move as the first does. */
#include "frame_rows.h"
#include "motion_search.h"

enum { ROWS_TO_A_LESSON = 8, PLANES_OF_A_TRACK = 3, ROWS_OF_A_TRACK = 8 + 2 * 10 };
static const int32_t USUAL_WEIGHTS[STAGES][MOST_INPUTS] = {
    [ODD] = {0, 1400}, [IN_SPACE] = {500, 500, -800}, [IN_TIME] = {1000, 200, 200}};

/* What a channel keeps from frame to frame. */
typedef struct {
    Row first;
    RowFilter filters[STAGES];
} Track;

INLINE ptrdiff_t plane_length(const Field *field) { return (field->rows + 2 * MARGIN) * field->stride; }

INLINE size_t track_size(const Field *field) {
    return (size_t)(PLANES_OF_A_TRACK * plane_length(field) + ROWS_OF_A_TRACK * field->stride) * sizeof(int32_t);
}

static void start_track(Track *track, const Track *before, Arena *arena, const Field *field, int32_t one, int32_t top) {
    int32_t *planes = (int32_t *)zeros(arena, track_size(field)) + MARGIN * field->stride + MARGIN;
    int32_t *next = planes + PLANES_OF_A_TRACK * plane_length(field) - MARGIN * field->stride;
    Row *row = &track->first;
    *row = (Row){planes, planes + plane_length(field), planes + 2 * plane_length(field)};
    row->width = field->width, row->stride = field->stride, row->one = one, row->top = top;
    int32_t **whole[] = {&row->stays,  &row->in_space, &row->in_time,         &row->mixed,
                         &row->spread, &row->recent,   &row->recent_in_space, &row->recent_in_time};
    for (size_t i = 0; i < sizeof whole / sizeof *whole; i++, next += field->stride) *whole[i] = next;
    for (Half *half = row->halves; half < row->halves + 2; half++) {
        int32_t **own[] = {&half->codes, &half->dither,   &half->mixed, &half->spread,   &half->prediction,
                           &half->guess, &half->estimate, &half->miss,  &half->surprise, &half->before};
        for (size_t i = 0; i < sizeof own / sizeof *own; i++, next += field->stride) *own[i] = next;
        if (before) half->before = before->first.halves[half - row->halves].surprise;
    }
    for (int stage = 0; stage < STAGES; stage++)
        memcpy(track->filters[stage].weights, USUAL_WEIGHTS[stage], sizeof *USUAL_WEIGHTS);
}

/* The first channel of a frame, with its dither taken out. */
INLINE void show_output(Chunk chunk, const Field *field, ptrdiff_t frame, int32_t lost, int32_t *restrict output) {
    for (ptrdiff_t y = 0; y < chunk.rows; y++) {
        ptrdiff_t start = (frame * chunk.rows + y) * chunk.channels * chunk.width;
        for (ptrdiff_t x = 0; x < chunk.width; x++) {
            int32_t offset = dither_in_256ths(chunk.dither[start + x]) >> lost;
            output[y * field->stride + x] = (chunk.codes[start + x] - chunk.low) * (256 >> lost) - offset;
        }
    }
    extend(field, output, SIDE);
}

/* Whether a block has the codes and the dither of the frame before, in all channels. */
static int stays(const Chunk *chunk, ptrdiff_t frame, ptrdiff_t column, ptrdiff_t row) {
    ptrdiff_t lines = chunk->rows * chunk->channels, back = lines * chunk->width, top = row * SIDE * chunk->channels;
    size_t size = (size_t)MIN(SIDE, chunk->width - column * SIDE) * sizeof(int32_t);
    for (ptrdiff_t line = top; line < MIN(top + SIDE * chunk->channels, lines); line++) {
        ptrdiff_t at = frame * back + line * chunk->width + column * SIDE;
        if (memcmp(chunk->codes + at, chunk->codes + at - back, size)) return 0;
        if (memcmp(chunk->dither + at, chunk->dither + at - back, size)) return 0;
    }
    return 1;
}

/* Returns whether any block stays. */
INLINE uint32_t choose_vectors(Chunk chunk, const Field *field, Row first, ptrdiff_t frame, int32_t lost) {
    uint32_t any_stays = 0;
    show_output(chunk, field, frame, lost, first.moved);
    for (ptrdiff_t row = 0; row < field->blocks_down; row++)
        for (ptrdiff_t column = 0; column < field->blocks_across; column++) {
            Vector *vector = vector_at(field, column, row);
            int32_t is_as_it_was = stays(&chunk, frame, column, row);
            if (is_as_it_was) *vector = expected_vector(field, column, row);
            else *vector = best_vector(field, first.moved, first.estimate, column, row);
            any_stays |= (uint32_t)(vector->stays = is_as_it_was);
        }
    return any_stays;
}

INLINE void move_tracks(TabledCoder *coder, int decoding, Chunk chunk, const Field *field, const Track *tracks,
                        ptrdiff_t frame) {
    for (ptrdiff_t channel = 0; channel < chunk.channels; channel++)
        extend(field, tracks[channel].first.estimate, FARTHEST_READ);
    uint32_t any_stays = decoding ? 0 : choose_vectors(chunk, field, tracks->first, frame, coder->lost);
    pass_vectors(&coder->plain, decoding, field, any_stays);
    for (ptrdiff_t channel = 0; channel < chunk.channels; channel++) {
        move_plane(field, tracks[channel].first.estimate, tracks[channel].first.moved);
        extend(field, tracks[channel].first.moved, 2);
    }
}

/* Makes up the two rows above the first. */
INLINE void start_frame(Row row, int has_past) {
    for (ptrdiff_t x = -2; x < row.width + 2; x++)
        row.estimate[x - row.stride] = row.estimate[x - 2 * row.stride] = has_past ? row.moved[x] : row.top / 2;
    EACH_COLUMN {
        row.recent[x] = has_past ? row.miss[x] : 4 * row.one;
        row.recent_in_space[x] = row.recent_in_time[x] = 0;
    }
}

INLINE void code_frame(TabledCoder *coder, int decoding, int cpu, Chunk chunk, const Field *field, Track *tracks,
                       ptrdiff_t frame) {
    for (ptrdiff_t y = 0; y < chunk.rows; y++)
        for (ptrdiff_t channel = 0; channel < chunk.channels; channel++) {
            Row row = tracks[channel].first;
            RowFilter *filters = tracks[channel].filters;
            row.estimate += y * row.stride, row.miss += y * row.stride, row.moved += y * row.stride;
            if (y == 0) start_frame(row, frame > 0);
            if (y % SIDE == 0) EACH_COLUMN row.stays[x] = -vector_at(field, x / SIDE, y / SIDE)->stays;
            if (frame) predict_with_past(row, filters);
            else predict_alone(row, filters);
            ptrdiff_t start = ((frame * chunk.rows + y) * chunk.channels + channel) * chunk.width;
            code_whole(coder, decoding, cpu, row, filters, chunk, start);
            if (y < 2 || (y + frame) % ROWS_TO_A_LESSON) continue;
            if (channel) teach(row, EVEN, filters + EVEN);
            teach(row, ODD, filters + ODD);
            if (frame) teach(row, IN_TIME, filters + IN_TIME);
            else teach(row, IN_SPACE, filters + IN_SPACE);
        }
}

INLINE int code_frames(int decoding, int cpu, Chunk *chunk, ptrdiff_t frames) {
    ptrdiff_t width = chunk->width, rows = chunk->rows, channels = chunk->channels;
    Field field = {rows, width, (width + 2 * MARGIN + 15) & -16, (width + SIDE - 1) / SIDE, (rows + SIDE - 1) / SIDE};
    size_t vectors_size = (size_t)((field.blocks_across + 2) * (field.blocks_down + 2)) * sizeof(Vector);
    ptrdiff_t steps_to_a_row = 2 * (width / 2 / LANES + 1);
    Arena arena = open_arena(tabled_size(decoding, frames * rows * channels * steps_to_a_row) +
                             vectors_size + (size_t)channels * (sizeof(Track) + track_size(&field)));
    if (!arena.memory) return NO_MEMORY;
    field.vectors = zeros(&arena, vectors_size);
    Track *tracks = zeros(&arena, (size_t)channels * sizeof *tracks);
    int32_t lost = lost_for(chunk->highest), one = 256 >> lost, top = (chunk->highest + 1) * one;
    for (ptrdiff_t channel = 0; channel < channels; channel++)
        start_track(tracks + channel, channel ? tracks + channel - 1 : NULL, &arena, &field, one, top);

    TabledCoder *coder = start_tabled(&arena, decoding, chunk, lost);
    for (ptrdiff_t frame = 0; frame < frames; frame++) {
        if (frame) move_tracks(coder, decoding, *chunk, &field, tracks, frame);
        code_frame(coder, decoding, cpu, *chunk, &field, tracks, frame);
    }
    int outcome = finish_tabled(coder, decoding, chunk);
    free(arena.memory);
    return outcome;
}

BOTH_WAYS(frames, (Chunk *chunk, ptrdiff_t frames), code_frames, chunk, frames)
