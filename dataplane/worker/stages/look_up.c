/* The look-up stage: each name's bucket, and then its object or its breadcrumb. What one round of
 * reads finds gives the addresses of the next, and each round runs over the whole burst. Whether a
 * request hits is a matter of chance, so the items are sorted without branches. */
#include "burst.h"

#include <crumb/base/memory/prefetch.h>

/* The most that a round reads for one item. */
#define MOST_READS 6

/* A request that has been handed over has had its look-up, and gets another when it is served. */
static CRUMB_INLINE bool may_hit(const struct crumb_burst *burst, const struct crumb_item *item)
{
    return (item->parsed.packet.kind == CRUMB_INTEREST) & !burst->handed_over;
}

static void look_in_home_buckets(struct crumb_burst *burst)
{
    struct crumb_item *const end = burst->items + burst->count;
    uint32_t hits = 0, bit = 1;
    for (struct crumb_item *item = burst->items; item < end; item++, bit <<= 1) {
        const unsigned matches = crumb_bucket_match(item->home, crumb_mark(item->parsed.hash, 0));
        const unsigned position = (unsigned)__builtin_ctz(matches | 1U << (CRUMB_BUCKET_SLOTS - 1));
        const uint32_t chunk = crumb_bucket_chunk(item->home, position);
        const bool is_hit = (matches != 0) & (chunk != 0) & may_hit(burst, item);
        item->found.word = &item->home->words[position];
        item->found.object =
            (const void *)(item->found.store->objects + (size_t)chunk * CRUMB_ARENA_UNIT_BYTES);
        hits |= bit & -(uint32_t)is_hit;
    }
    burst->hits = hits;
}

/* The objects of the hits. For the others, what the search beyond the home bucket reads, and the
 * indexes that the name's owner will use. */
static void prefetch_objects_and_indexes(const struct crumb_worker *worker,
                                         struct crumb_burst *burst)
{
    const void *reads[MOST_READS * CRUMB_BURST], **read = reads;
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1) {
        const struct crumb_item *item = crumb_first_of(burst, others);
        const struct crumb_table *table = &item->found.store->table;
        const size_t home = (size_t)(item->home - table->buckets);
        *read++ = item->home + 1;
        *read++ = &table->passing[home];
        if (item->found.store == worker->store) {
            *read++ = &table->bits[home * CRUMB_BUCKET_SLOTS / 64];
            *read++ = crumb_breadcrumbs_bucket(&worker->breadcrumbs, item->parsed.hash);
        }
    }
    for (uint32_t hits = burst->hits; hits != 0; hits &= hits - 1)
        *read++ = crumb_first_of(burst, hits)->found.object;
    crumb_prefetch_all(reads, read);
}

/* Adds what the owner will read and write for an item: its breadcrumb or its dead nonce, and for
 * Data the chunk that it will go to. */
static CRUMB_INLINE const void **add_owners_reads(const struct crumb_worker *worker,
                                                  const struct crumb_item *item,
                                                  unsigned *data_count, const void **read)
{
    const struct crumb_packet *packet = &item->parsed.packet;
    const uint8_t *breadcrumb =
        (const uint8_t *)crumb_breadcrumbs_chain(&worker->breadcrumbs, item->parsed.hash);
    if (breadcrumb != NULL) {
#pragma GCC unroll 4
        for (size_t at = 0; at <= offsetof(struct crumb_breadcrumb, inline_wire); at += 64)
            *read++ = breadcrumb + at;
    }
    if (packet->kind == CRUMB_DATA) {
        const uint8_t *chunk = crumb_store_coming_chunk(worker->store, (*data_count)++);
        if (chunk != NULL) {
            *read++ = chunk;
            *read++ = chunk + offsetof(struct crumb_object, wire) + packet->wire.size - 1;
        }
    } else if (worker->lcore.now_ns < worker->dead_nonces.until_ns &&
               packet->interest.nonce != NULL) {
        *read++ = crumb_dead_nonce_slot(&worker->dead_nonces, item->parsed.hash,
                                        crumb_load32(packet->interest.nonce));
    }
    return read;
}

/* A name that its home bucket had no room for is a hit after all. */
static void look_beyond_home(const struct crumb_worker *worker, struct crumb_burst *burst)
{
    const void *reads[MOST_READS * CRUMB_BURST], **read = reads;
    unsigned data_count = 0;
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1) {
        struct crumb_item *item = crumb_first_of(burst, others);
        const struct crumb_store *store = item->found.store;
        if (may_hit(burst, item) &&
            CRUMB_PEEK(store->table.passing[item->home - store->table.buckets]) != 0) {
            item->found = crumb_found_at(store, crumb_table_find(&store->table, item->parsed.hash));
            if (item->found.object != NULL) {
                *read++ = item->found.object;
                burst->hits |= others & -others;
                continue;
            }
        }
        if (store == worker->store)
            read = add_owners_reads(worker, item, &data_count, read);
    }
    crumb_prefetch_all(reads, read);
}

void crumb_look_up(struct crumb_worker *worker, struct crumb_burst *burst)
{
    look_in_home_buckets(burst);
    prefetch_objects_and_indexes(worker, burst);
    look_beyond_home(worker, burst);
    if (CRUMB_UNLIKELY(worker->settings->store.serves_nothing))
        burst->hits = 0;
}
