/* GIF's LZW, for pictures in which some pixels may be either of two colours: their own, or transparent. */
#include <stdint.h>
#include <stdlib.h>

enum { MOST_CODES = 4096, MOST_RETURNS = 32, RECENT_CODES = 256 };

typedef struct {
    uint16_t next[MOST_CODES][256]; /* the code of a string with one more colour, or 0 */
    uint32_t made[MOST_CODES];      /* where each code stands in `next`, so that it can be wiped quickly */
} Strings;

typedef struct {
    uint8_t *end;
    uint32_t held;
    int count;
} Bits;

typedef struct {
    size_t length;
    int code, first;
} Match;

static void put(Bits *bits, int code, int width) {
    bits->held |= (uint32_t)code << bits->count;
    for (bits->count += width; bits->count >= 8; bits->count -= 8, bits->held >>= 8) *bits->end++ = (uint8_t)bits->held;
}

/* The longest known string that begins with the colour `first`, and fits `colours` or `others` at each later pixel.
 * It tries the others first, and returns to a fork only so often. */
static Match longest(const Strings *strings, const uint8_t *colours, const uint8_t *others, size_t count, int first) {
    Match forks[MOST_CODES], at = {1, first, first}, best = at;
    for (int open = 0, returns = 0;; at = forks[--open]) {
        for (; at.length < count; at.length++) {
            int own = strings->next[at.code][colours[at.length]], other = strings->next[at.code][others[at.length]];
            if (own && other && own != other) forks[open++] = (Match){at.length + 1, own, first};
            if (!own && !other) break;
            at.code = other ? other : own;
        }
        if (at.length > best.length) best = at;
        if (!open || returns++ == MOST_RETURNS) return best;
    }
}

/* A full table is kept for as long as its recent codes do better than all have done since it was empty. */
typedef struct {
    size_t pixels, bits, recent_pixels, recent_codes;
} Tally;

static int has_gone_stale(Tally *tally, size_t pixels, int width, int is_full) {
    tally->pixels += pixels, tally->bits += (size_t)width;
    if (!is_full) return 0;
    tally->recent_pixels += pixels;
    if (++tally->recent_codes < RECENT_CODES) return 0;
    int is_stale = (uint64_t)RECENT_CODES * width * tally->pixels > (uint64_t)tally->bits * tally->recent_pixels;
    tally->recent_pixels = tally->recent_codes = 0;
    return is_stale;
}

/* Returns the bytes written, which are at most 2 for each pixel and 4 more; or 0 without memory. */
static size_t compress_either(const uint8_t *colours, const uint8_t *others, size_t count, int depth, uint8_t *out) {
    Strings *strings = calloc(1, sizeof *strings);
    if (!strings) return 0;
    const int clear = 1 << depth;
    int unused = clear + 2, width = depth + 1, before = -1;
    Bits bits = {out, 0, 0};
    Tally tally = {0};
    put(&bits, clear, width);
    for (size_t done = 0; done < count;) {
        Match match = longest(strings, colours + done, others + done, count - done, others[done]);
        if (colours[done] != others[done]) {
            Match own = longest(strings, colours + done, others + done, count - done, colours[done]);
            if (own.length > match.length) match = own;
        }
        if (before >= 0 && unused < MOST_CODES) { /* as a decoder does, once it has this code */
            uint16_t *place = &strings->next[before][match.first];
            strings->made[unused] = (uint32_t)(before << 8 | match.first);
            if (!*place) *place = (uint16_t)unused;
            unused++;
        }
        put(&bits, before = match.code, width);
        done += match.length;
        if (has_gone_stale(&tally, match.length, width, unused == MOST_CODES)) {
            put(&bits, clear, width);
            while (unused-- > clear + 2) strings->next[strings->made[unused] >> 8][strings->made[unused] & 255] = 0;
            unused = clear + 2, width = depth + 1, before = -1, tally = (Tally){0};
        } else if (unused == 1 << width && unused < MOST_CODES) width++;
    }
    put(&bits, clear + 1, width);
    put(&bits, 0, 7);
    free(strings);
    return (size_t)(bits.end - out);
}
