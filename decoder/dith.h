/* Decodes .dith files. Link with libdith.a and -lm.
 *
 * No function aborts, prints, or keeps global state. One that fails fills in the `dith_error` that it was given, which
 * may be NULL. A `dith_file` is for one thread at a time; to decode in parallel, open the same bytes once in each.
 */
#ifndef DITH_H
#define DITH_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    DITH_OK,
    DITH_DAMAGED,     /* not a .dith file, or a truncated or altered one */
    DITH_UNSUPPORTED, /* the file needs something that this decoder lacks, which the message names */
    DITH_NO_MEMORY,
    DITH_BAD_ARGUMENT
} dith_status;

typedef struct {
    dith_status status;
    char message[200];
} dith_error;

/* How codes become samples: as the file says, with the dither left in, or with the dither taken out. */
typedef enum { DITH_AS_STORED, DITH_PLAIN, DITH_SUBTRACTIVE } dith_reconstructor;

/* A picture, a sound, a stack of frames, or one plane of a video. Its samples are in C order, and in the machine's
 * byte order. A *line* is a row of a picture, or one instant of a sound. */
typedef struct {
    const char *type;   /* as NumPy names it: "uint8", "int16", "float32" and so on */
    size_t sample_size; /* in bytes */
    uint64_t size;      /* of all the samples, in bytes */
    size_t axes;        /* the shape of the array that Python gives */
    uint64_t shape[32];
    uint64_t frames, lines, width, channels; /* the same samples on four axes. A sound has 1 frame, and a width of 1 */
    uint64_t chunks;
    int depth;         /* in bits. Pictures of 1, 2 and 4 bits are scaled to 0..255; all others keep their values */
    uint32_t rate;     /* of a sound, in hertz; otherwise 0 */
    const char *plane; /* of a video: "Y", "Cb", "Cr", "A" or "RGB"; otherwise NULL */
    double bound;      /* no sample is further than this from its source; infinity if the file makes no such claim */
    double relative_bound, floor; /* nor than the larger of that share of its size and the floor; or infinity and 0 */
} dith_part;

/* A chunk has the same lines of one or more frames, at their full width. */
typedef struct {
    uint64_t first_frame, frames, first_line, lines;
    size_t size; /* of its samples, in bytes */
} dith_chunk;

typedef struct dith_file dith_file;

/* Reads the header, and checks that every chunk is there, without touching their data. Returns NULL on failure.
 * The bytes are not copied, so they must stay until `dith_close`. They may be a mapped file. */
dith_file *dith_open(const void *bytes, size_t size, dith_reconstructor reconstructor, dith_error *error);
void dith_close(dith_file *file);

/* Checks every checksum in the file, which takes far less time than decoding. Decoding checks only what it reads. */
dith_status dith_verify(dith_file *file, dith_error *error);

/* Parts are counted from 0. After the last, this returns NULL. */
const dith_part *dith_get_part(const dith_file *file, size_t part);

/* `samples` has room for `size` bytes, and is aligned as malloc aligns. After a failure its content is undefined. */
dith_status dith_decode_part(dith_file *file, size_t part, void *samples, size_t size, dith_error *error);

/* Chunks are counted from 0 within their part. One that does not exist has a size of 0. */
dith_chunk dith_get_chunk(const dith_file *file, size_t part, uint64_t chunk);

/* Decodes one chunk and no other, into an array of its own shape: frames, lines, width, channels. */
dith_status dith_decode_chunk(dith_file *file, size_t part, uint64_t chunk, void *samples, size_t size,
                              dith_error *error);

#ifdef __cplusplus
}
#endif
#endif
