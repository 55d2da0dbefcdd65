/* MessagePack, read one value after another as the type that is expected.
 *
 * After a value of another type, or at the end of the data, `failed` stays set and everything reads as 0. So a caller
 * can read a whole structure, and ask once.
 */
#ifndef DITH_MSGPACK_H
#define DITH_MSGPACK_H

#include "bytes.h"

typedef struct {
    Bytes rest;
    bool failed;
} Unpacker;

uint64_t dith_unpack_count(Unpacker *from); /* a whole number from 0 to 2^63 - 1 */
double dith_unpack_number(Unpacker *from);  /* a finite one, which may be stored as a whole number */
bool dith_unpack_flag(Unpacker *from);
Bytes dith_unpack_text(Unpacker *from);
Bytes dith_unpack_binary(Unpacker *from);

/* These give how many items or pairs follow, which is never more than there are bytes left. */
size_t dith_unpack_array(Unpacker *from);
size_t dith_unpack_map(Unpacker *from);
void dith_unpack_tuple(Unpacker *from, size_t length);

/* Whether nil comes next. If so, it is taken. */
bool dith_unpack_nil(Unpacker *from);
bool dith_is_text_next(Unpacker from);
void dith_skip_value(Unpacker *from);

#endif
