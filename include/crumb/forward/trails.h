/* Where content last went down: for each name, one peer and when. A trail is one word, so any
 * thread may lay or take one with no lock. A name that shares a place with a later one is
 * forgotten, and a wrong trail only costs a message. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/limits.h>
#include <crumb/base/random.h>

struct crumb_trails {
    uint64_t *words; /* NULL in a router that keeps none */
    uint32_t count;
    uint64_t salt;
};

/* From the top: 20 bits of the name's hash, the peer's index, and milliseconds, which wrap. */
#define CRUMB_TRAIL_TIME_BITS 36
#define CRUMB_TRAIL_TIME_MASK ((UINT64_C(1) << CRUMB_TRAIL_TIME_BITS) - 1)
#define CRUMB_TRAIL_TAG_SHIFT (CRUMB_TRAIL_TIME_BITS + 8)

static_assert(CRUMB_MAX_PEERS <= 256, "a peer's index is one byte");

static inline uint64_t *crumb_trail_word(const struct crumb_trails *trails, uint64_t name,
                                         uint64_t *tag)
{
    uint64_t hash = crumb_mix(name ^ trails->salt);
    *tag = hash >> CRUMB_TRAIL_TAG_SHIFT | 1;
    return &trails->words[(uint64_t)(uint32_t)hash * trails->count >> 32];
}

static inline void crumb_trail_lay(const struct crumb_trails *trails, uint64_t name, uint32_t peer,
                                   uint64_t now_ns)
{
    uint64_t tag;
    uint64_t *word = crumb_trail_word(trails, name, &tag);
    CRUMB_POKE(*word, tag << CRUMB_TRAIL_TAG_SHIFT | (uint64_t)peer << CRUMB_TRAIL_TIME_BITS |
                          (now_ns / CRUMB_MS & CRUMB_TRAIL_TIME_MASK));
}

/* Erases the name's trail, and returns the index of its peer. -1 if it has none that is younger
 * than `remember_ns`. */
static inline int crumb_trail_take(const struct crumb_trails *trails, uint64_t name,
                                   uint64_t now_ns, uint64_t remember_ns)
{
    uint64_t tag;
    uint64_t *place = crumb_trail_word(trails, name, &tag);
    uint64_t word = CRUMB_PEEK(*place);
    if (word >> CRUMB_TRAIL_TAG_SHIFT != tag)
        return -1;
    CRUMB_POKE(*place, 0);
    /* The thread that laid it may have read the clock later than this one: allow it a second. */
    uint64_t age_ms = (now_ns / CRUMB_MS + 1000 - word) & CRUMB_TRAIL_TIME_MASK;
    return age_ms < remember_ns / CRUMB_MS + 1000 ? (uint8_t)(word >> CRUMB_TRAIL_TIME_BITS) : -1;
}
