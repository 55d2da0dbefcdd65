/* The tabled model for sound. Its shape has a line for each pair of channels, and the length for its width. */
#include "solved_model.h"
#include "streams.h"

_Static_assert((int)TABLED_SOUND_BITS == (int)SOLVED_CODE_BITS, "the model says where surplus bits begin");

dith_status dith_solved_model(const Modelled *of, int32_t *codes) {
    Chunk chunk;
    return open_streams(of, codes, &chunk) ? status_of(decode_solved(&chunk, TAPS)) : DITH_DAMAGED;
}
