/* The data of the coders `raw`, `fast` and `context`, as docs/specification/coders.md specifies it. */
#ifndef DITH_CODERS_H
#define DITH_CODERS_H

#include "models/models.h"
#include "recipe.h"

/* A sound or a picture has one frame. With `has_gaps`, the dither may be NaN. */
int32_t *dith_run_coder(Work *work, Coder coder, Bytes data, const float *dither, Shape shape, bool has_gaps);

#endif
