/* Decodes one input after another, for tools/fuzz_decoder.py. Each follows its length on the standard input.
 *
 * The run ends at a sanitizer's report, at an input that takes too long, at a failure without a message, and where a
 * chunk by itself differs from the same chunk within its part.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dith.h"

enum { MOST_SECONDS = 20, LARGEST_PART = 1 << 20, STATUSES = DITH_BAD_ARGUMENT + 1 };

static unsigned long inputs;

static void require(int condition, const char *what) {
    if (condition) return;
    fprintf(stderr, "input %lu: %s\n", inputs, what);
    abort();
}

static void compare_last_chunk(dith_file *file, size_t number, const char *samples) {
    const dith_part *part = dith_get_part(file, number);
    dith_chunk chunk = dith_get_chunk(file, number, part->chunks - 1);
    size_t line = part->width * part->channels * part->sample_size, band = chunk.lines * line;
    char *alone = malloc(chunk.size);
    require(!dith_decode_chunk(file, number, part->chunks - 1, alone, chunk.size, NULL), "a chunk fails by itself");
    for (size_t i = 0; i < chunk.frames; i++) {
        const char *within = samples + ((chunk.first_frame + i) * part->lines + chunk.first_line) * line;
        require(!memcmp(alone + i * band, within, band), "a chunk differs by itself");
    }
    free(alone);
}

/* A part that is too large for a quick run is passed over. */
static void decode_parts(dith_file *file, dith_error *error) {
    const dith_part *part;
    for (size_t number = 0; !error->status && (part = dith_get_part(file, number)); number++) {
        if (part->size > LARGEST_PART) continue;
        char *samples = malloc(part->size);
        if (!dith_decode_part(file, number, samples, part->size, error) && part->chunks > 1)
            compare_last_chunk(file, number, samples);
        free(samples);
    }
}

static dith_status decode(const void *bytes, size_t size) {
    dith_error error;
    dith_file *file = dith_open(bytes, size, inputs % 8 < 6 ? DITH_AS_STORED : inputs % 8 - 5, &error);
    if (file && inputs % 3 == 0) dith_verify(file, &error);
    if (file) decode_parts(file, &error);
    dith_close(file);
    require(!error.status == !error.message[0], "a failure and its message do not go together");
    return error.status;
}

int main(void) {
    unsigned long outcomes[STATUSES] = {0};
    for (uint32_t size; fread(&size, sizeof size, 1, stdin); inputs++) {
        char *bytes = malloc(size);
        require(fread(bytes, 1, size, stdin) == size, "it is cut short");
        alarm(MOST_SECONDS);
        outcomes[decode(bytes, size)]++;
        alarm(0);
        free(bytes);
    }
    printf("%lu inputs, no crash and no hang: %lu accepted, %lu damaged, %lu unsupported\n", inputs, outcomes[DITH_OK],
           outcomes[DITH_DAMAGED], outcomes[DITH_UNSUPPORTED]);
    return 0;
}
