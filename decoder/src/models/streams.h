/* The data of a tabled model: the length of its plain stream, that stream, and its ranked stream. */
#include "models.h"
#include "tabled_codes.h"

_Static_assert((int)STREAM_SLACK >= (int)SLACK, "a model may read that far beyond its stream");

static bool open_streams(const Modelled *of, int32_t *codes, Chunk *chunk) {
    Shape shape = of->shape;
    Bytes plain, ranked = of->data;
    if (shape.channels > MOST_PLANES || !cut_field(&ranked, &plain)) return false;
    *chunk = (Chunk){codes, of->dither, shape.lines, shape.width, shape.channels, of->low, of->high - of->low,
                     {(uint8_t *)plain.at, plain.size, 0}, {(uint8_t *)ranked.at, ranked.size, 0}};
    return true;
}

static dith_status status_of(int outcome) {
    return outcome == DONE ? DITH_OK : outcome == NO_MEMORY ? DITH_NO_MEMORY : DITH_DAMAGED;
}
