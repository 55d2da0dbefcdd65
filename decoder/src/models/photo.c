/* The model for large photos. */
#include "photo_model.h"
#include "streams.h"

dith_status dith_photo_model(const Modelled *of, int32_t *codes) {
    Chunk chunk;
    if (width_of(*of) > PICTURE_CODE_BITS || !open_streams(of, codes, &chunk)) return DITH_DAMAGED;
    return status_of(decode_photo(&chunk));
}
