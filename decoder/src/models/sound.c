/* The adaptive model for sound, and that for Gaussian noise. */
#include "gaussian_model.h"
#include "models.h"
#include "sound_model.h"

dith_status dith_sound_model(const Modelled *of, int32_t *codes) {
    if (of->low <= -(1 << SOUND_CODE_BITS) || of->high >= 1 << SOUND_CODE_BITS) return DITH_DAMAGED;
    size_t used = of->data.size;
    if (decode_sound((uint8_t *)of->data.at, &used, codes, of->dither, of->shape.lines, of->shape.channels, of->low,
                     of->high - of->low))
        return DITH_NO_MEMORY;
    return used == of->data.size ? DITH_OK : DITH_DAMAGED;
}

dith_status dith_gaussian_model(const Modelled *of, int32_t *codes) {
    Bytes data = of->data, bell;
    if (width_of(*of) > GAUSSIAN_CODE_BITS || !cut(&data, 8, &bell) || !word_at(bell.at + 4)) return DITH_DAMAGED;
    size_t used = code_gaussian(1, (uint8_t *)data.at, data.size, codes, of->dither, count_in(of->shape), of->low,
                                of->high - of->low, word_at(bell.at), word_at(bell.at + 4));
    return used == data.size ? DITH_OK : DITH_DAMAGED;
}
