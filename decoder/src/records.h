/* The framing of a file: where its header and each of its chunks lie, and whether they match their checksums. */
#ifndef DITH_RECORDS_H
#define DITH_RECORDS_H

#include "crc.h"
#include "recipe.h"

/* The records of one chunk, each by where it begins in the file; or NULL if the chunk has none of that kind. */
typedef struct {
    const uint8_t *track, *mask, *data;
} ChunkRecords;

typedef struct {
    Header header;
    Bytes after_header;
    uint32_t identity; /* the header's checksum, from which those of all later records start */
    bool is_verified, is_open; /* a video is open if its header does not know its length */
    uint64_t *firsts;          /* for each part, and after the last: the number of its first chunk */
    ChunkRecords *chunks;      /* by their numbers in the file */
    Bytes silences;
    CrcTable crc;
} Container;

/* A chunk as it is stored. What it lacks has no address. */
typedef struct {
    Bytes data, mask, track, silences;
    bool is_copied;
} Payload;

bool dith_open_container(Work *work, Bytes file, dith_reconstructor asked, Container *container);
bool dith_verify_container(Work *work, Container *container);
bool dith_read_payload(Work *work, const Container *container, size_t part, uint64_t chunk, Payload *payload);

#endif
