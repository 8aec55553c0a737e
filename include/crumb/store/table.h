/* The counter table: for each name's hash, a policy word and perhaps a chunk of content. One thread
 * adds and removes slots; any thread finds them, with no lock.
 *
 * A name sits in its home bucket or one of the next few. A reader may meet a slot that is being
 * given to another name, so it trusts only the name inside the content.
 *
 * A table may grow in place, by linear hashing. Its homes lie in planes of equal size, and bits of
 * a name's tag pick the plane. To double the planes, one home after another is split: the names
 * whose next bit is set move to its twin. A reader may miss a name at the moment that it moves. */
#pragma once

#include <crumb/base/hash.h>
#include <crumb/base/limits.h>
#include <crumb/base/memory/mapping.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define CRUMB_BUCKET_SLOTS 4
#define CRUMB_TAG_BITS 27 /* a mark is a tag, and above it 1 + the slot's distance from home */
#define CRUMB_TAG_MASK ((1U << CRUMB_TAG_BITS) - 1)
#define CRUMB_MAX_DISTANCE 30
#define CRUMB_PLANE_BITS 6 /* the highest of a tag */
#define CRUMB_NO_SLOT UINT32_MAX
#define CRUMB_TABLE_MAX_COUNTERS (1U << 30)

struct crumb_bucket {
    union {
        uint32_t marks[CRUMB_BUCKET_SLOTS]; /* 0 in a free slot */
        uint64_t mark_pairs[CRUMB_BUCKET_SLOTS / 2];
    };
    uint32_t chunks[CRUMB_BUCKET_SLOTS];
    uint64_t words[CRUMB_BUCKET_SLOTS];
};

static_assert(CRUMB_MAX_DISTANCE + 1 == UINT32_MAX >> CRUMB_TAG_BITS, "any distance fits a mark");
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
    uint32_t homes;      /* of one plane */
    uint32_t slot_count; /* in use; a multiple of 64 */
    union crumb_table_shape {
        struct {
            uint32_t plane_mask; /* the number of planes, less one */
            uint32_t homes_end;  /* a later home's names are still at its twin */
        };
        uint64_t whole; /* for readers, who need both as of one moment */
    } shape;
};

/* A table of one plane, at most two thirds full with `counters` in it. */
void crumb_table_place(struct crumb_table *table, uint32_t counters, struct crumb_memory *memory);
/* One that starts with `planes` such planes, and may grow to `most_planes`. Both are powers of two.
 */
void crumb_table_place_planes(struct crumb_table *table, uint32_t counters, uint32_t planes,
                              uint32_t most_planes, struct crumb_memory *memory);
/* The slots of a table with so many planes. */
uint32_t crumb_table_slots(const struct crumb_table *table, uint32_t planes);

static CRUMB_INLINE uint32_t crumb_tag(uint64_t hash)
{
    return (uint32_t)(hash >> 32) & CRUMB_TAG_MASK;
}

static CRUMB_INLINE uint32_t crumb_mark(uint64_t hash, uint32_t distance)
{
    return crumb_tag(hash) | (distance + 1) << CRUMB_TAG_BITS;
}

/* A bit for each slot of the bucket that has this mark. */
static CRUMB_INLINE unsigned crumb_bucket_match(const struct crumb_bucket *bucket, uint32_t mark)
{
#ifdef __SSE2__
    __m128i marks = _mm_set_epi64x((long long)CRUMB_PEEK(bucket->mark_pairs[1]),
                                   (long long)CRUMB_PEEK(bucket->mark_pairs[0]));
    __m128i equal = _mm_cmpeq_epi32(marks, _mm_set1_epi32((int)mark));
    return (unsigned)_mm_movemask_ps(_mm_castsi128_ps(equal));
#else
    unsigned matches = 0;
    for (unsigned i = 0; i < CRUMB_BUCKET_SLOTS; i++)
        matches |= (unsigned)(CRUMB_PEEK(bucket->marks[i]) == mark) << i;
    return matches;
#endif
}

/* Acquires what the writer put in the chunk before crumb_table_fill. */
static CRUMB_INLINE uint32_t crumb_bucket_chunk(const struct crumb_bucket *bucket, size_t position)
{
    return __atomic_load_n(&bucket->chunks[position], __ATOMIC_ACQUIRE);
}

static CRUMB_INLINE uint32_t crumb_tag_plane(uint32_t tag, uint32_t plane_mask)
{
    return tag >> (CRUMB_TAG_BITS - CRUMB_PLANE_BITS) & plane_mask;
}

static CRUMB_INLINE uint32_t crumb_table_home_number(const struct crumb_table *table, uint64_t hash)
{
    const union crumb_table_shape shape = {.whole = CRUMB_PEEK(table->shape.whole)};
    const uint32_t number = crumb_hash_spread(hash, table->homes) +
                            crumb_tag_plane(crumb_tag(hash), shape.plane_mask) * table->homes;
    return CRUMB_LIKELY(number < shape.homes_end)
               ? number
               : number - (shape.plane_mask + 1) / 2 * table->homes;
}

static CRUMB_INLINE struct crumb_bucket *crumb_table_home(const struct crumb_table *table,
                                                          uint64_t hash)
{
    return &table->buckets[crumb_table_home_number(table, hash)];
}

static CRUMB_INLINE uint32_t crumb_table_find(const struct crumb_table *table, uint64_t hash)
{
    uint32_t number = crumb_table_home_number(table, hash);
    /* The mark wraps round after the greatest distance. */
    for (uint32_t mark = crumb_mark(hash, 0); mark > CRUMB_TAG_MASK;
         mark += 1U << CRUMB_TAG_BITS, number++) {
        unsigned matches = crumb_bucket_match(&table->buckets[number], mark);
        if (CRUMB_LIKELY(matches != 0))
            return number * CRUMB_BUCKET_SLOTS + (uint32_t)__builtin_ctz(matches);
        if (CRUMB_PEEK(table->passing[number]) == 0)
            break;
    }
    return CRUMB_NO_SLOT;
}

static CRUMB_INLINE struct crumb_bucket *crumb_slot_bucket(const struct crumb_table *table,
                                                           uint32_t slot)
{
    return &table->buckets[slot / CRUMB_BUCKET_SLOTS];
}

static CRUMB_INLINE uint64_t *crumb_slot_word(const struct crumb_table *table, uint32_t slot)
{
    return &crumb_slot_bucket(table, slot)->words[slot % CRUMB_BUCKET_SLOTS];
}

static CRUMB_INLINE uint32_t crumb_slot_chunk(const struct crumb_table *table, uint32_t slot)
{
    return crumb_bucket_chunk(crumb_slot_bucket(table, slot), slot % CRUMB_BUCKET_SLOTS);
}

/* The rest is for the writer. */

static inline uint32_t crumb_slot_tag(const struct crumb_table *table, uint32_t slot)
{
    return crumb_slot_bucket(table, slot)->marks[slot % CRUMB_BUCKET_SLOTS] & CRUMB_TAG_MASK;
}

/* A slot with a zero word for a hash that has none, or CRUMB_NO_SLOT if all in reach are taken. */
uint32_t crumb_table_add(struct crumb_table *table, uint64_t hash);
/* The slot must have no chunk. */
void crumb_table_remove(struct crumb_table *table, uint32_t slot);
/* Publishes `chunk` as the slot's content. 0 takes the content away. */
void crumb_table_fill(struct crumb_table *table, uint32_t slot, uint32_t chunk);

static inline bool crumb_table_is_splitting(const struct crumb_table *table)
{
    return table->shape.homes_end < (table->shape.plane_mask + 1) * table->homes;
}

/* Starts to double a table that is not splitting, and has room for that. */
void crumb_table_double(struct crumb_table *table);
/* Splits the next home. For each name that moves it calls `moved`, when `to` is a copy of `from`
 * and before `from` is removed. `to` is CRUMB_NO_SLOT if there was no room, and `from` must then
 * lose its chunk. */
void crumb_table_split(struct crumb_table *table,
                       void (*moved)(void *context, uint32_t from, uint32_t to), void *context);

/* Gives the next `count` slots from `*hand` on that have a chunk (`filled`) or only a counter,
 * going round at most once, and moves the hand past them. Returns how many there are. Slots are in
 * hash order, so this is a random sample that reads memory in sequence. */
unsigned crumb_table_next_slots(const struct crumb_table *table, bool filled, uint32_t *hand,
                                unsigned count, uint32_t *slots);
