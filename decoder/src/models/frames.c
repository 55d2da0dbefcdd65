/* The model for video. */
#include "frame_model.h"
#include "streams.h"

/* The model's planes have margins, so frames of one column would take some 1000 bytes for each sample. */
enum { MOST_WITH_MARGINS = 1 << 26 };

dith_status dith_frame_model(const Modelled *of, int32_t *codes) {
    Shape shape = of->shape;
    Chunk chunk;
    if (!open_streams(of, codes, &chunk)) return DITH_DAMAGED;
    if ((uint64_t)(shape.lines + 2 * MARGIN) * (shape.width + 2 * MARGIN) * shape.channels > MOST_WITH_MARGINS)
        return DITH_NO_MEMORY;
    return status_of(decode_frames(&chunk, shape.frames));
}
