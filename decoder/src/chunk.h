/* The way of a chunk: its mask and its dither -> the coder's codes -> the scheme's samples -> what was kept exact.
 *
 * Arrays hold a chunk's frames one below the other, without alpha.
 */
#ifndef DITH_CHUNK_H
#define DITH_CHUNK_H

#include "models/models.h"
#include "records.h"

enum { LITERAL = 255 }; /* the label of a sample that is stored as it is */

typedef struct {
    int32_t left, right, base;
    uint32_t slope;
} Ramp;

/* What all chunks of a part need for their dither, and is too large to hold for every part. */
typedef struct {
    const Recipe *recipe; /* NULL until they are ready */
    const float *offsets; /* for each 16-bit number; or NULL if the table is only a `ramp` */
    Ramp ramp;
    const int32_t *sizes; /* for each radius within the cell of a lattice */
    struct {
        const uint16_t *numbers;
        size_t rows, columns, planes;
    } tile; /* of any pattern that repeats */
} Tables;

typedef struct {
    Work *work;
    const Recipe *recipe;
    const Tables *tables;
    dith_chunk place;
    Shape shape;
    size_t count;          /* of its samples */
    const uint8_t *labels; /* for each sample; or NULL if none is kept */
    size_t literals;       /* how many labels are LITERAL */
    Bytes track;
    double low, high; /* the range of the samples that are not kept */
} Chunk;

/* The first sample from `i` on that has a label, or `count`. Most have none, so it looks at many at once. */
static inline size_t next_kept(const uint8_t *labels, size_t i, size_t count) {
    if (!labels) return count;
    for (uint64_t words[4]; i + sizeof words <= count && !labels[i]; i += sizeof words) {
        memcpy(words, labels + i, sizeof words);
        if (words[0] | words[1] | words[2] | words[3]) break;
    }
    while (i < count && !labels[i]) i++;
    return i;
}

#define EACH_KEPT(chunk) for (size_t i = 0; (i = next_kept((chunk)->labels, i, (chunk)->count)) < (chunk)->count; i++)

/* chunk.c */
bool dith_decode_payload(Work *work, const Recipe *recipe, const Tables *tables, dith_chunk place,
                         const Payload *payload, void *samples);

/* mask.c */
bool dith_read_labels(Chunk *chunk, const Payload *payload);
bool dith_restore_kept(const Chunk *chunk, Bytes literals, void *samples);

/* dither.c. The numbers of the pattern, for so many channels; and the dither that they give, which is 0 where a sample
 * is kept. */
bool dith_prepare_tables(Work *work, const Recipe *recipe, Tables *tables);
uint16_t *dith_numbers_of(const Chunk *chunk, size_t channels);
float *dith_dither_of(const Chunk *chunk);

/* arrangements.c. The codes in some data, which needs their dither. With `has_gaps`, that may be NaN. */
int32_t *dith_codes_in(const Chunk *chunk, Bytes data, const float *dither, Shape shape, bool has_gaps);

/* samples.c. These fill `count` samples from `first` on: with origin + (code - dither) * step, where the dither may be
 * NULL; or with origin + position * step. Each is clipped, and rounded to its type. */
void dith_place_codes(const Chunk *chunk, const int32_t *codes, const float *dither, double origin, double step,
                      void *samples, size_t first, size_t count);
void dith_place_positions(const Chunk *chunk, const double *positions, double origin, double step, void *samples,
                          size_t first, size_t count);

/* The bits of the sample that is nearest to `value`. A whole number must be within its range. */
uint64_t dith_pattern_of(const Recipe *recipe, double value);

static inline void store_pattern(uint64_t pattern, size_t size, void *samples, size_t i) {
    uint8_t byte = (uint8_t)pattern;
    uint16_t half = (uint16_t)pattern;
    uint32_t word = (uint32_t)pattern;
    if (size == 1) memcpy((char *)samples + i, &byte, 1);
    else if (size == 2) memcpy((char *)samples + 2 * i, &half, 2);
    else if (size == 4) memcpy((char *)samples + 4 * i, &word, 4);
    else memcpy((char *)samples + 8 * i, &pattern, 8);
}

/* schemes/. From the colours' data to their samples. */
typedef bool Decode(const Chunk *chunk, Bytes data, void *samples);
Decode dith_verbatim, dith_even, dith_codebook, dith_curve, dith_track, dith_lattice, dith_palette;

/* Values on their way to samples go through a buffer that stays in the first-level cache. */
enum { AT_ONCE = 2048 };
#define EACH_STRETCH(total) \
    for (size_t first = 0, count; (count = (size_t)smaller(AT_ONCE, (total) - first)); first += count)

/* What the reconstructor makes of some codes. */
static inline void find_positions(const Chunk *chunk, const int32_t *codes, const float *dither, size_t count,
                                  double *positions) {
    bool subtracts = chunk->recipe->subtracts;
    for (size_t i = 0; i < count; i++) positions[i] = (double)codes[i] - (subtracts ? dither[i] : 0);
}

#endif
