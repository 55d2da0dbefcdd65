#include "records.h"

enum { NEWEST_VERSION = 2, SIGNATURE_SIZE = 9, FRAME_SIZE = 20 };
static const uint8_t MAGIC[8] = {0x89, 'D', 'I', 'T', 'H', '\r', '\n', 0x1A};

/* A record is known by the address of its frame: the kind, the number, the length, and two checksums. */
typedef const uint8_t *Record;

static bool is(Record record, const char *kind) { return !memcmp(record, kind, 4); }
static uint32_t number_of(Record record) { return word_at(record + 4); }
static Bytes payload_of(Record record) { return (Bytes){record + FRAME_SIZE, word_at(record + 8)}; }
static bool holds_codes(Record record) { return is(record, "DATA") || is(record, "REST") || is(record, "COPY"); }

/* The next record, whose frame is intact and whose payload is all there. */
static Record next_record(Work *work, const Container *container, Bytes *rest) {
    Bytes frame, payload;
    if (!cut(rest, FRAME_SIZE, &frame)) return nothing_as(work, "it is truncated, or has stray bytes at its end");
    if (crc_of(&container->crc, container->identity, (Bytes){frame.at, 16}) != word_at(frame.at + 16))
        return nothing_as(work, "it is damaged: the frame of a record does not match its checksum");
    return cut(rest, payload_of(frame.at).size, &payload) ? frame.at : nothing_as(work, "it is truncated");
}

/* Once all frames are known to be intact. */
#define EACH_RECORD(container)                                                                        \
    for (Record record = (container)->after_header.at, end = record + (container)->after_header.size; \
         record < end; record += FRAME_SIZE + payload_of(record).size)

static bool matches(Work *work, const Container *container, Record record) {
    if (container->is_verified || crc_of(&container->crc, 0, payload_of(record)) == word_at(record + 12)) return true;
    return dith_fail(work, DITH_DAMAGED, "it is damaged: %.4s record %lu does not match its checksum",
                     (const char *)record, (unsigned long)number_of(record));
}

static bool read_header(Work *work, Bytes file, dith_reconstructor asked, Container *container) {
    Bytes signature;
    if (!file.size) return damaged(work, "the file is empty");
    if (memcmp(file.at, MAGIC, (size_t)smaller(file.size, sizeof MAGIC)))
        return damaged(work, "not a .dith file, or its signature is damaged");
    if (!cut(&file, SIGNATURE_SIZE, &signature)) return damaged(work, "it is truncated");
    int version = signature.at[sizeof MAGIC];
    if (version > NEWEST_VERSION)
        return dith_fail(work, DITH_UNSUPPORTED, "format version %d is newer than the %d that this decoder reads",
                         version, NEWEST_VERSION);
    container->identity = crc_of(&container->crc, 0, signature);
    Record head = next_record(work, container, &file);
    if (!head) return false;
    if (!version || !is(head, "HEAD")) return damaged(work, "it is damaged: it does not begin with a header");
    container->identity = word_at(head + 12);
    container->after_header = file;
    if (!matches(work, container, head)) return false;
    return dith_read_header(work, payload_of(head), version, asked, &container->header);
}

typedef struct {
    uint64_t chunks, metadata;
    Record silences, last;
} Census;

static bool take_census(Work *work, const Container *container, Census *census) {
    for (Bytes rest = container->after_header; rest.size;) {
        Record record = next_record(work, container, &rest);
        if (!record) return false;
        if (holds_codes(record)) census->chunks++;
        else if (is(record, "META")) census->metadata++;
        else if (is(record, "MUTE")) census->silences = record;
        else if (is(record, "LAST")) census->last = record;
        else if (!is(record, "KEEP") && !is(record, "STEP") && !is(record, "SPAN") && !is(record, "PACK"))
            return damaged(work, "it is damaged: a record is of no known kind");
    }
    const Header *header = &container->header;
    if (census->metadata != header->has_metadata * header->parts || header->has_silences != !!census->silences)
        return damaged(work, "it is truncated or damaged: its records are not those that its header announces");
    return true;
}

/* Gives a video of unknown length the frames that its last record states. */
static bool close_video(Work *work, Container *container, Record last) {
    Recipe *recipes = container->header.recipes;
    container->is_open = recipes->part.plane && recipes->part.frames == UNKNOWN_FRAME_COUNT;
    if (!container->is_open) return true;
    if (!last) return damaged(work, "it is truncated: the end of its video is missing");
    if (!matches(work, container, last)) return false;
    uint32_t frames = payload_of(last).size == 4 ? word_at(payload_of(last).at) : 0;
    if (!frames) return damaged(work, "it is damaged: its end states no number of frames");
    for (Recipe *recipe = recipes; recipe < recipes + container->header.parts; recipe++) {
        bool is_alike = recipe->part.plane && recipe->part.frames == UNKNOWN_FRAME_COUNT;
        if (!is_alike || recipe->chunk_frames != recipes->chunk_frames)
            return invalid_header(work, "the planes of a video of unknown length need the same groups");
        if (!dith_set_frames(work, recipe, frames)) return false;
    }
    return true;
}

/* Nothing is allocated for chunks that the header claims and the file lacks. */
static bool count_chunks(Work *work, Container *container, uint64_t present) {
    const Header *header = &container->header;
    uint64_t *firsts = container->firsts = dith_take_zeros(work, header->parts + 1, sizeof *firsts), stated = 0;
    if (!firsts) return false;
    for (size_t part = 0; part < header->parts && stated <= present; part++) {
        const Recipe *recipe = header->recipes + part;
        firsts[part + 1] = firsts[part] + (container->is_open ? chunks_to_a_group(recipe) : recipe->part.chunks);
        stated += recipe->part.chunks;
    }
    if (stated > present) return damaged(work, "it is truncated: it has fewer chunks than its header states");
    return stated == present || damaged(work, "it is damaged: it has more chunks than its header states");
}

/* There are as many as were stated, so if no two have the same number, all are there. */
static bool index_chunks(Work *work, Container *container, uint64_t count) {
    if (!(container->chunks = dith_take_zeros(work, count, sizeof *container->chunks))) return false;
    EACH_RECORD(container) {
        if (!holds_codes(record) && !is(record, "KEEP") && !is(record, "STEP")) continue;
        if (number_of(record) >= count) return damaged(work, "it is damaged: a chunk's number is too high");
        ChunkRecords *chunk = container->chunks + number_of(record);
        Record *place = holds_codes(record) ? &chunk->data : is(record, "KEEP") ? &chunk->mask : &chunk->track;
        if (*place) return damaged(work, "it is damaged: it has a chunk twice");
        *place = record;
    }
    return true;
}

bool dith_open_container(Work *work, Bytes file, dith_reconstructor asked, Container *container) {
    Census census = {0};
    fill_crc_table(&container->crc);
    if (!read_header(work, file, asked, container) || !take_census(work, container, &census)) return false;
    if (census.silences && !matches(work, container, census.silences)) return false;
    if (census.silences) container->silences = payload_of(census.silences);
    return close_video(work, container, census.last) && count_chunks(work, container, census.chunks) &&
           index_chunks(work, container, census.chunks);
}

bool dith_verify_container(Work *work, Container *container) {
    EACH_RECORD(container) {
        if (!matches(work, container, record)) return false;
    }
    return container->is_verified = true;
}

static bool read_if_there(Work *work, const Container *container, Record record, Bytes *payload) {
    if (record) *payload = payload_of(record);
    return !record || matches(work, container, record);
}

/* An open video counts its chunks group by group, and any other file part by part. */
bool dith_read_payload(Work *work, const Container *container, size_t part, uint64_t chunk, Payload *payload) {
    const uint64_t *firsts = container->firsts;
    uint64_t own = firsts[part + 1] - firsts[part], of_all = firsts[container->header.parts];
    ChunkRecords records = container->chunks[chunk / own * of_all + firsts[part] + chunk % own];
    bool has_track = container->header.recipes[part].scheme == TRACK;
    if (is(records.data, "REST") != !!records.mask || has_track != !!records.track)
        return damaged(work, "it is damaged: the records of a chunk do not belong together");
    *payload = (Payload){.silences = container->silences, .is_copied = is(records.data, "COPY")};
    return read_if_there(work, container, records.data, &payload->data) &&
           read_if_there(work, container, records.mask, &payload->mask) &&
           read_if_there(work, container, records.track, &payload->track);
}
