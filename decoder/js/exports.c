/* What the JavaScript calls besides dith.h. It gets JSON, so that it need not know how structs lie in memory. */
#include <math.h>
#include <stdio.h>

#include "dith.h"

#define EXPORTED(name) __attribute__((export_name(#name))) name

static dith_error error;

dith_error *EXPORTED(error_address)(void) { return &error; }
dith_status EXPORTED(error_status)(void) { return error.status; }
const char *EXPORTED(error_message)(void) { return error.message; }

/* JSON has no infinity, so it stands as -1. */
static double finite_or_negative(double bound) { return isfinite(bound) ? bound : -1; }

/* NULL after the last part. */
const char *EXPORTED(describe_part)(const dith_file *file, size_t number) {
    static char json[1200];
    const dith_part *part = dith_get_part(file, number);
    if (!part) return NULL;
    char *end = json;
    end += sprintf(end, "{\"type\":\"%s\",\"size\":%llu,\"depth\":%d,\"rate\":%u,\"plane\":\"%s\",", part->type,
                   part->size, part->depth, part->rate, part->plane ? part->plane : "");
    end += sprintf(end, "\"bound\":%.17g,\"share\":%.17g,\"floor\":%.17g,\"shape\":", finite_or_negative(part->bound),
                   finite_or_negative(part->relative_bound), part->floor);
    for (size_t axis = 0; axis < part->axes; axis++) end += sprintf(end, "%c%llu", axis ? ',' : '[', part->shape[axis]);
    sprintf(end, "]}");
    return json;
}
