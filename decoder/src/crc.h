/* The CRC-32 of zlib and PNG, 16 bytes at a time. */
#ifndef DITH_CRC_H
#define DITH_CRC_H

#include "bytes.h"

/* Row k has what a byte does to the checksum when k more bytes follow it. */
typedef struct {
    uint32_t rows[16][256];
} CrcTable;

static inline void fill_crc_table(CrcTable *table) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1) * 0xEDB88320u;
        table->rows[0][byte] = crc;
    }
    for (int k = 1; k < 16; k++)
        for (int byte = 0; byte < 256; byte++) {
            uint32_t before = table->rows[k - 1][byte];
            table->rows[k][byte] = before >> 8 ^ table->rows[0][before & 255];
        }
}

static inline uint32_t crc_of_word(const uint32_t (*rows)[256], uint32_t word) {
    return rows[3][word & 255] ^ rows[2][word >> 8 & 255] ^ rows[1][word >> 16 & 255] ^ rows[0][word >> 24];
}

/* Continues from `start`, which is 0 or the CRC of what came before. */
static inline uint32_t crc_of(const CrcTable *table, uint32_t start, Bytes data) {
    uint32_t crc = ~start;
    for (Bytes next; cut(&data, 16, &next);) {
        const uint32_t(*rows)[256] = table->rows;
        uint32_t of_rest = crc_of_word(rows + 8, word_at(next.at + 4)) ^ crc_of_word(rows + 4, word_at(next.at + 8)) ^
                           crc_of_word(rows, word_at(next.at + 12));
        crc = crc_of_word(rows + 12, crc ^ word_at(next.at)) ^ of_rest;
    }
    for (size_t i = 0; i < data.size; i++) crc = crc >> 8 ^ table->rows[0][(crc ^ data.at[i]) & 255];
    return ~crc;
}

#endif
