/* The functions of dith.h. */
#include <stdlib.h>

#include "chunk.h"

struct dith_file {
    Container container;
    Tables tables; /* of the part that was decoded last */
    dith_error error;
    Work for_file, for_part, for_chunk; /* by how long their memory is needed */
};

/* Hands on why a call has failed, and forgets it. */
static dith_status outcome(dith_file *file, dith_error *error) {
    dith_status status = file->error.status;
    if (error) *error = file->error;
    file->error = (dith_error){DITH_OK, ""};
    return status;
}

static dith_status refusal(dith_error *error, dith_status status, const char *cause) {
    if (error) {
        error->status = status;
        strcpy(error->message, cause);
    }
    return status;
}

dith_file *dith_open(const void *bytes, size_t size, dith_reconstructor reconstructor, dith_error *error) {
    if ((size && !bytes) || (unsigned)reconstructor > DITH_SUBTRACTIVE) {
        refusal(error, DITH_BAD_ARGUMENT, "there are no bytes, or no such reconstructor");
        return NULL;
    }
    dith_file *file = calloc(1, sizeof *file);
    if (!file) {
        refusal(error, DITH_NO_MEMORY, "there is not enough memory");
        return NULL;
    }
    file->for_file.error = file->for_part.error = file->for_chunk.error = &file->error;
    dith_open_container(&file->for_file, (Bytes){bytes, size}, reconstructor, &file->container);
    if (outcome(file, error) == DITH_OK) return file;
    dith_close(file);
    return NULL;
}

void dith_close(dith_file *file) {
    if (!file) return;
    dith_free_all(&file->for_chunk);
    dith_free_all(&file->for_part);
    dith_free_all(&file->for_file);
    free(file);
}

dith_status dith_verify(dith_file *file, dith_error *error) {
    if (!file) return refusal(error, DITH_BAD_ARGUMENT, "there is no file");
    dith_verify_container(&file->for_file, &file->container);
    return outcome(file, error);
}

const dith_part *dith_get_part(const dith_file *file, size_t part) {
    return file && part < file->container.header.parts ? &file->container.header.recipes[part].part : NULL;
}

static size_t line_size(const dith_part *part) { return (size_t)(part->width * part->channels) * part->sample_size; }

dith_chunk dith_get_chunk(const dith_file *file, size_t part, uint64_t chunk) {
    const dith_part *whole = dith_get_part(file, part);
    if (!whole || chunk >= whole->chunks) return (dith_chunk){0};
    const Recipe *recipe = file->container.header.recipes + part;
    uint64_t first_frame = chunk / chunks_to_a_group(recipe) * recipe->chunk_frames;
    uint64_t first_line = chunk % chunks_to_a_group(recipe) * recipe->chunk_length;
    uint64_t frames = smaller(recipe->chunk_frames, whole->frames - first_frame);
    uint64_t lines = smaller(recipe->chunk_length, whole->lines - first_line);
    return (dith_chunk){first_frame, frames, first_line, lines, (size_t)(frames * lines) * line_size(whole)};
}

/* Decodes a chunk into `samples`, or with NULL into memory that lasts until the next chunk. */
static void *decoded(dith_file *file, size_t part, uint64_t number, void *samples) {
    const Recipe *recipe = file->container.header.recipes + part;
    dith_chunk place = dith_get_chunk(file, part, number);
    Work *work = &file->for_chunk;
    Payload payload;
    if (!dith_read_payload(work, &file->container, part, number, &payload)) return NULL;
    if (!dith_prepare_tables(&file->for_part, recipe, &file->tables)) return NULL;
    dith_start_over(work);
    if (!samples && !(samples = dith_take(work, place.size, 1))) return NULL;
    if (dith_decode_payload(work, recipe, &file->tables, place, &payload, samples)) return samples;
    dith_error cause = file->error;
    if (cause.status == DITH_DAMAGED) {
        file->error.status = DITH_OK;
        dith_fail(work, DITH_DAMAGED, "chunk %zu of part %zu is damaged: %s", (size_t)number, part, cause.message);
    }
    return NULL;
}

static bool has_room(const void *samples, size_t size, uint64_t needed, size_t sample_size) {
    return !needed || (samples && size >= needed && (uintptr_t)samples % sample_size == 0);
}

#define NO_ROOM "the room for the samples is too small, or is not aligned"

dith_status dith_decode_chunk(dith_file *file, size_t part, uint64_t chunk, void *samples, size_t size,
                              dith_error *error) {
    size_t needed = dith_get_chunk(file, part, chunk).size;
    if (!needed) return refusal(error, DITH_BAD_ARGUMENT, "there is no such chunk");
    if (!has_room(samples, size, needed, dith_get_part(file, part)->sample_size))
        return refusal(error, DITH_BAD_ARGUMENT, NO_ROOM);
    decoded(file, part, chunk, samples);
    return outcome(file, error);
}

dith_status dith_decode_part(dith_file *file, size_t part, void *samples, size_t size, dith_error *error) {
    const dith_part *whole = dith_get_part(file, part);
    if (!whole) return refusal(error, DITH_BAD_ARGUMENT, "there is no such part");
    if (!has_room(samples, size, whole->size, whole->sample_size)) return refusal(error, DITH_BAD_ARGUMENT, NO_ROOM);
    size_t line = line_size(whole), frame = (size_t)whole->lines * line;
    for (uint64_t number = 0; number < whole->chunks; number++) {
        dith_chunk place = dith_get_chunk(file, part, number);
        char *first = (char *)samples + place.first_frame * frame + place.first_line * line;
        bool is_in_one_piece = place.frames == 1 || place.lines == whole->lines;
        const char *bands = decoded(file, part, number, is_in_one_piece ? first : NULL);
        if (!bands) break;
        for (size_t i = 0, band = (size_t)place.lines * line; !is_in_one_piece && i < place.frames; i++)
            memcpy(first + i * frame, bands + i * band, band);
    }
    return outcome(file, error);
}
