/* The adaptive model for pictures, in its three variants. */
#include <math.h>

#include "models.h"
#include "picture_model.h"

static bool has_any_gap(const Modelled *of) {
    int any = 0;
    for (size_t i = 0, count = of->has_gaps ? count_in(of->shape) : 0; i < count; i++) any |= isnan(of->dither[i]);
    return any;
}

static dith_status run(const Modelled *of, Bytes data, int32_t *codes, int32_t noisy, int32_t edge) {
    Shape shape = of->shape;
    if (width_of(*of) > PICTURE_CODE_BITS || shape.channels > MOST_PLANES) return DITH_DAMAGED;
    size_t used = data.size;
    if (decode_picture((uint8_t *)data.at, &used, codes, of->dither, shape.lines, shape.width, shape.channels, of->low,
                       of->high - of->low, (Variant){noisy, has_any_gap(of), edge}))
        return DITH_NO_MEMORY;
    return used == data.size ? DITH_OK : DITH_DAMAGED;
}

dith_status dith_picture_model(const Modelled *of, int32_t *codes) { return run(of, of->data, codes, 0, 0); }

dith_status dith_noise_model(const Modelled *of, int32_t *codes) { return run(of, of->data, codes, 1, 0); }

dith_status dith_edge_model(const Modelled *of, int32_t *codes) {
    Bytes data = of->data, edge;
    return cut(&data, 2, &edge) ? run(of, data, codes, 1, (int32_t)number_at(edge.at, 2)) : DITH_DAMAGED;
}
