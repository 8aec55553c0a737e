/* The counter table: for each name's hash, a policy word and perhaps a chunk of content. One thread
 * adds and removes slots; any thread finds them, with no lock.
 *
 * A name sits in its home bucket or one of the next few, and never moves. A reader may meet a slot
 * that is being given to another name, so it trusts only the name inside the content. */
#pragma once

#include "../hash.h"
#include "../memory.h"

#include <crumb/limits.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define CRUMB_BUCKET_SLOTS 4
#define CRUMB_TAG_BITS 27 /* the bits above them hold the slot's distance from home */
#define CRUMB_TAG_MASK ((1U << CRUMB_TAG_BITS) - 1)
#define CRUMB_MAX_DISTANCE 31
#define CRUMB_NO_SLOT UINT32_MAX
#define CRUMB_TABLE_MAX_COUNTERS (1U << 30)

struct crumb_bucket {
    union {
        uint32_t tags[CRUMB_BUCKET_SLOTS]; /* 0 in a free slot */
        uint64_t tag_pairs[CRUMB_BUCKET_SLOTS / 2];
    };
    uint32_t chunks[CRUMB_BUCKET_SLOTS];
    uint64_t words[CRUMB_BUCKET_SLOTS];
};

static_assert(sizeof(struct crumb_bucket) == 64, "a bucket is one cache line");

/* A bit for each of 64 slots, so that sweeps and samples skip empty parts of the table. */
struct crumb_slot_bits {
    uint64_t used;
    uint64_t filled; /* has a chunk */
};

struct crumb_table {
    struct crumb_bucket *buckets;
    uint8_t *passing; /* for each bucket: the names that sit beyond it, and whose home does not */
    struct crumb_slot_bits *bits;
    uint32_t homes;
    uint32_t slot_count; /* a multiple of 64 */
};

/* At most two thirds full with `counters` in it. */
void crumb_table_place(struct crumb_table *table, uint32_t counters, struct crumb_memory *memory);

static CRUMB_INLINE uint32_t crumb_tag(uint64_t hash)
{
    uint32_t tag = (uint32_t)(hash >> 32) & CRUMB_TAG_MASK;
    return tag + (tag == 0);
}

/* A bit for each slot of the bucket whose tag is `tag`. */
static CRUMB_INLINE unsigned crumb_bucket_match(const struct crumb_bucket *bucket, uint32_t tag)
{
#ifdef __SSE2__
    __m128i tags = _mm_set_epi64x((long long)CRUMB_PEEK(bucket->tag_pairs[1]),
                                  (long long)CRUMB_PEEK(bucket->tag_pairs[0]));
    __m128i equal = _mm_cmpeq_epi32(tags, _mm_set1_epi32((int)tag));
    return (unsigned)_mm_movemask_ps(_mm_castsi128_ps(equal));
#else
    unsigned matches = 0;
    for (unsigned i = 0; i < CRUMB_BUCKET_SLOTS; i++)
        matches |= (unsigned)(CRUMB_PEEK(bucket->tags[i]) == tag) << i;
    return matches;
#endif
}

static CRUMB_INLINE void crumb_table_prefetch(const struct crumb_table *table, uint64_t hash)
{
    __builtin_prefetch(&table->buckets[crumb_hash_spread(hash, table->homes)]);
}

static CRUMB_INLINE uint32_t crumb_table_find(const struct crumb_table *table, uint64_t hash)
{
    uint32_t number = crumb_hash_spread(hash, table->homes);
    uint32_t tag = crumb_tag(hash);
    for (uint32_t distance = 0; distance <= CRUMB_MAX_DISTANCE; distance++, number++) {
        unsigned matches =
            crumb_bucket_match(&table->buckets[number], tag | distance << CRUMB_TAG_BITS);
        if (CRUMB_LIKELY(matches != 0))
            return number * CRUMB_BUCKET_SLOTS + (uint32_t)__builtin_ctz(matches);
        if (CRUMB_PEEK(table->passing[number]) == 0)
            break;
    }
    return CRUMB_NO_SLOT;
}

static CRUMB_INLINE uint64_t *crumb_slot_word(const struct crumb_table *table, uint32_t slot)
{
    return &table->buckets[slot / CRUMB_BUCKET_SLOTS].words[slot % CRUMB_BUCKET_SLOTS];
}

/* Acquires what the writer put in the chunk before crumb_table_fill. */
static CRUMB_INLINE uint32_t crumb_slot_chunk(const struct crumb_table *table, uint32_t slot)
{
    const struct crumb_bucket *bucket = &table->buckets[slot / CRUMB_BUCKET_SLOTS];
    return __atomic_load_n(&bucket->chunks[slot % CRUMB_BUCKET_SLOTS], __ATOMIC_ACQUIRE);
}

/* The rest is for the writer. */

static inline uint32_t crumb_slot_tag(const struct crumb_table *table, uint32_t slot)
{
    const struct crumb_bucket *bucket = &table->buckets[slot / CRUMB_BUCKET_SLOTS];
    return bucket->tags[slot % CRUMB_BUCKET_SLOTS] & CRUMB_TAG_MASK;
}

/* A slot with a zero word for a hash that has none, or CRUMB_NO_SLOT if all in reach are taken. */
uint32_t crumb_table_add(struct crumb_table *table, uint64_t hash);
/* The slot must have no chunk. */
void crumb_table_remove(struct crumb_table *table, uint32_t slot);
/* Publishes `chunk` as the slot's content. 0 takes the content away. */
void crumb_table_fill(struct crumb_table *table, uint32_t slot, uint32_t chunk);

/* Lists the next `count` slots from `hand` on that have a chunk (`filled`) or only a counter, going
 * round at most once, and moves the hand past them. Slots are in hash order, so this is a random
 * sample that reads memory in sequence. Returns how many it found. */
unsigned crumb_table_sample(const struct crumb_table *table, bool filled, uint32_t *hand,
                            uint32_t *slots, unsigned count);
