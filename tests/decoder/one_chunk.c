/* one_chunk FILE PART CHUNK: prints where that chunk lies and then its samples, and tries each wrong argument. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

#include "dith.h"

static char bytes[1 << 20];

int main(int count, char **words) {
    assert(count == 4);
    size_t size = fread(bytes, 1, sizeof bytes, fopen(words[1], "rb")), part = atoi(words[2]), number = atoi(words[3]);
    dith_error error;
    dith_file *file = dith_open(bytes, size, DITH_AS_STORED, &error);
    assert(file && error.status == DITH_OK);
    dith_chunk chunk = dith_get_chunk(file, part, number);
    const dith_part *whole = dith_get_part(file, part);
    char *samples = (char *)malloc(chunk.size + 1);

    assert(!dith_open(NULL, 1, DITH_AS_STORED, &error) && error.status == DITH_BAD_ARGUMENT);
    assert(!dith_open(NULL, 0, DITH_AS_STORED, NULL) && !dith_get_part(file, 99) && !dith_get_part(NULL, 0));
    assert(dith_get_chunk(file, part, whole->chunks).size == 0);
    assert(dith_verify(NULL, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_decode_chunk(file, part, whole->chunks, samples, chunk.size, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_decode_chunk(file, part, number, samples, chunk.size - 1, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_decode_chunk(file, part, number, samples + 1, chunk.size, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_decode_part(file, part, samples, chunk.size, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_decode_part(file, 99, samples, chunk.size, NULL) == DITH_BAD_ARGUMENT);
    assert(dith_verify(file, &error) == DITH_DAMAGED);

    if (dith_decode_chunk(file, part, number, samples, chunk.size, &error)) return fputs(error.message, stderr), 1;
    printf("%d %d %d %d\n", (int)chunk.first_frame, (int)chunk.frames, (int)chunk.first_line, (int)chunk.lines);
    fwrite(samples, 1, chunk.size, stdout);
    dith_close(file);
    dith_close(NULL);
    return 0;
}
