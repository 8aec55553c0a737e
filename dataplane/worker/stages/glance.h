/* The stages that hit.c and turn.c share: finding the objects for a burst of skimmed Interests.
 * Each stage runs over the whole burst and prefetches what the next reads, so that the cache and
 * TLB misses overlap. */
#pragma once

#include "skim.h"

/* The first line of each object is prefetched after the look-up, and all of it this many answers
 * ahead. A core can have only so many lines on their way, and drops a prefetch that it has no room
 * for, so to ask for a line twice is worth while. */
#define CRUMB_OBJECTS_AHEAD 6
/* A prefetch that misses the TLB holds up all that follows it. Buckets are prefetched this many at
 * once, so that their page walks overlap. */
#define CRUMB_HOMES_AT_ONCE 8
#define CRUMB_SMALL_OBJECT_BYTES 256

/* A list of them has room for this many more, which mark its end. */
#define CRUMB_GLANCES (CRUMB_BURST + CRUMB_OBJECTS_AHEAD)

struct crumb_glance {
    struct crumb_skimmed interest;
    uint64_t hash;
    const struct crumb_store *store;
    struct crumb_bucket *home;
    uint64_t *word;                    /* NULL while the name has not been found */
    const struct crumb_object *object; /* NULL if there is none; it may be another name's */
    struct rte_mbuf **place;           /* in the burst */
};

/* For the next of `glances`, whose Interest has been skimmed. */
static CRUMB_INLINE void crumb_glance_begin(const struct crumb_dataplane *plane,
                                            const struct crumb_glance *glances,
                                            struct crumb_glance *glance, struct rte_mbuf **place)
{
    const uint64_t hash = crumb_hash(&plane->key, crumb_skimmed_name(&glance->interest));
    const struct crumb_store *store = crumb_store_of(plane, hash);
    struct crumb_bucket *home = crumb_table_home(&store->table, hash);
    glance->hash = hash;
    glance->store = store;
    glance->home = home;
    glance->place = place;
    if ((size_t)(glance - glances) % CRUMB_HOMES_AT_ONCE == CRUMB_HOMES_AT_ONCE - 1) {
#pragma GCC unroll 8
        for (size_t i = CRUMB_HOMES_AT_ONCE; i > 0; i--)
            __builtin_prefetch((glance + 1 - i)->home);
    }
}

static CRUMB_INLINE void crumb_glance_take(struct crumb_glance *glance, struct crumb_bucket *bucket,
                                           size_t position)
{
    glance->word = &bucket->words[position];
    glance->object = crumb_store_chunk(glance->store, crumb_bucket_chunk(bucket, position));
}

static CRUMB_INLINE void crumb_glance_at_home(struct crumb_glance *glance)
{
    unsigned matches = crumb_bucket_match(glance->home, crumb_mark(glance->hash, 0));
    if (CRUMB_LIKELY(matches != 0)) {
        crumb_glance_take(glance, glance->home, (size_t)__builtin_ctzl(matches));
    } else {
        crumb_table_prefetch_beyond(&glance->store->table, glance->home);
        glance->object = NULL;
        glance->word = NULL;
    }
}

/* Looks in the home buckets. The objects' first lines too are prefetched in a loop of their own. */
static CRUMB_INLINE void crumb_glances_at_home(struct crumb_glance *glances,
                                               const struct crumb_glance *end)
{
    for (struct crumb_glance *glance = glances; glance < end; glance++)
        crumb_glance_at_home(glance);
#pragma GCC unroll 4
    for (const struct crumb_glance *glance = glances; glance < end; glance++)
        __builtin_prefetch(glance->object != NULL ? (const void *)glance->object : glance);
}

/* Prefetches a small object, or the start of a large one. To read its size would be to wait for it,
 * so `size` is a guess, of at most CRUMB_SMALL_OBJECT_BYTES. */
static CRUMB_INLINE void crumb_prefetch_object(const struct crumb_object *object, size_t size)
{
    const uint8_t *at = (const uint8_t *)object;
    __builtin_prefetch(at);
    __builtin_prefetch(at + 64);
    __builtin_prefetch(at + 128);
    __builtin_prefetch(at + size - 1);
}

/* For a name that is not in its home bucket. This comes late, when its memory has had time. */
static CRUMB_INLINE void crumb_glance_beyond(struct crumb_glance *glance)
{
    const struct crumb_table *table = &glance->store->table;
    uint32_t slot = crumb_table_find(table, glance->hash);
    if (slot != CRUMB_NO_SLOT)
        crumb_glance_take(glance, crumb_slot_bucket(table, slot), slot % CRUMB_BUCKET_SLOTS);
    if (glance->object != NULL)
        crumb_prefetch_object(glance->object, CRUMB_SMALL_OBJECT_BYTES);
}

/* The first few objects are fetched whole while the others are looked up. */
static CRUMB_INLINE void crumb_glances_look_up(struct crumb_glance *glances,
                                               struct crumb_glance *end, size_t usual_size)
{
    for (size_t i = (size_t)(end - glances) % CRUMB_HOMES_AT_ONCE; i > 0; i--)
        __builtin_prefetch((end - i)->home);
    for (size_t i = 0; i < CRUMB_OBJECTS_AHEAD; i++) {
        end[i].object = NULL;
        end[i].word = &end[i].hash; /* so that none is looked for */
    }
    struct crumb_glance *others = CRUMB_MIN(glances + CRUMB_OBJECTS_AHEAD, end);
    crumb_glances_at_home(glances, others);
    for (const struct crumb_glance *glance = glances; glance < others; glance++) {
        if (glance->object != NULL)
            crumb_prefetch_object(glance->object, usual_size);
    }
    crumb_glances_at_home(others, end);
    for (struct crumb_glance *glance = glances; glance < others; glance++) {
        if (glance->word == NULL)
            crumb_glance_beyond(glance);
    }
}

/* Whether the object answers the Interest. To be called for each of the list in turn, since it
 * prepares one that comes later. */
static CRUMB_INLINE bool crumb_glance_matches(struct crumb_glance *glance, size_t usual_size,
                                              uint64_t now_ns)
{
    struct crumb_glance *coming = glance + CRUMB_OBJECTS_AHEAD;
    if (CRUMB_LIKELY(coming->object != NULL))
        crumb_prefetch_object(coming->object, usual_size);
    else if (coming->word == NULL)
        crumb_glance_beyond(coming);

    const struct crumb_object *object = glance->object;
    const struct crumb_skimmed *interest = &glance->interest;
    return CRUMB_LIKELY(object != NULL) && CRUMB_LIKELY(object->key_size == interest->name_size) &&
           CRUMB_LIKELY(
               crumb_same(interest->name, crumb_object_key(object).at, interest->name_size)) &&
           CRUMB_LIKELY(crumb_object_suits(object, interest->can_be_prefix, interest->must_be_fresh,
                                           now_ns));
}

/* Counts the request in the name's counter and for the live check. False, with nothing counted, if
 * the object may no longer be served. */
static CRUMB_INLINE bool crumb_glance_count(struct crumb_worker *worker,
                                            const struct crumb_glance *glance,
                                            uint64_t sample_limit)
{
    const uint64_t hash = glance->hash;
    if (CRUMB_UNLIKELY(!crumb_store_hit(glance->store, &worker->policy, glance->word, hash)))
        return false;
    if (CRUMB_UNLIKELY(hash <= sample_limit))
        crumb_tally(worker, hash);
    return true;
}

/* After a large object more are likely, so later ones are prefetched line by line meanwhile. */
static CRUMB_INLINE void crumb_glance_copy(uint8_t *to, const struct crumb_glance *glance)
{
    const uint8_t *from = glance->object->wire;
    const size_t size = glance->object->size;
    if (CRUMB_LIKELY(size <= CRUMB_SMALL_OBJECT_BYTES)) {
        crumb_copy(to, from, size);
        return;
    }
    const uint8_t *later[CRUMB_OBJECTS_AHEAD / 2];
#pragma GCC unroll 4
    for (size_t i = 0; i < CRUMB_LENGTH(later); i++) {
        const struct crumb_object *object = glance[2 * i + 1].object;
        later[i] = object != NULL ? object->wire + 64 : from;
    }
    crumb_copy_line(to, from);
    for (size_t at = 64 - (uintptr_t)to % 64; at < size - 64; at += 64) {
#pragma GCC unroll 4
        for (size_t i = CRUMB_LENGTH(later); i > 0; i--)
            __builtin_prefetch(later[i - 1] + at);
        crumb_copy_line(to + at, from + at);
    }
    crumb_copy_line(to + size - 64, from + size - 64);
}

/* After a burst: its last object says what size to expect in the next. */
static CRUMB_INLINE void crumb_glances_end(struct crumb_worker *worker,
                                           const struct crumb_glance *end)
{
    if (end[-1].object != NULL)
        worker->usual_size = CRUMB_MIN(crumb_object_size(end[-1].object), CRUMB_SMALL_OBJECT_BYTES);
}

static_assert(CRUMB_BURST <= 32, "a set of places is 32 bits");

/* Moves the buffers at the places in `left` to the front, and returns their number. */
static CRUMB_INLINE unsigned crumb_gather(struct rte_mbuf **buffers, uint32_t left)
{
    unsigned count = 0;
    for (; left != 0; left &= left - 1)
        buffers[count++] = buffers[__builtin_ctz(left)];
    return count;
}
