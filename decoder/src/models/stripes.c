/* The tabled model for pictures. */
#include "streams.h"
#include "stripe_model.h"

_Static_assert((int)TABLED_PICTURE_BITS == (int)STRIPE_CODE_BITS, "the model says where surplus bits begin");

dith_status dith_stripe_model(const Modelled *of, int32_t *codes) {
    Chunk chunk;
    return open_streams(of, codes, &chunk) ? status_of(decode_stripes(&chunk)) : DITH_DAMAGED;
}
