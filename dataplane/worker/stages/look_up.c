/* The look-up stage: each name's bucket, and then its object or its breadcrumb. Whether a request
 * hits is a matter of chance, so the items are sorted without branches. */
#include "burst.h"

/* A request that has been handed over has had its look-up, and gets another when it is served. */
static CRUMB_INLINE bool may_hit(const struct crumb_burst *burst, const struct crumb_item *item)
{
    return (item->parsed.packet.kind == CRUMB_INTEREST) & !burst->handed_over;
}

static void look_in_home_buckets(struct crumb_burst *burst)
{
    uint32_t hits = 0, bit = 1;
    for (struct crumb_item *item = burst->items, *end = item + burst->count; item < end;
         item++, bit <<= 1) {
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

/* What the search beyond the home bucket reads, and what the name's owner will touch. */
static CRUMB_INLINE void prefetch_indexes(const struct crumb_worker *worker,
                                          const struct crumb_item *item)
{
    const struct crumb_table *table = &item->found.store->table;
    crumb_table_prefetch_beyond(table, item->home);
    if (item->found.store != worker->store)
        return;
    __builtin_prefetch(
        &table->bits[(size_t)(item->home - table->buckets) * CRUMB_BUCKET_SLOTS / 64]);
    __builtin_prefetch(crumb_breadcrumbs_bucket(&worker->breadcrumbs, item->parsed.hash));
}

static CRUMB_INLINE void prefetch_breadcrumb(const struct crumb_worker *worker,
                                             const struct crumb_item *item)
{
    const struct crumb_packet *packet = &item->parsed.packet;
    const uint8_t *breadcrumb =
        (const uint8_t *)crumb_breadcrumbs_chain(&worker->breadcrumbs, item->parsed.hash);
    if (breadcrumb != NULL) {
#pragma GCC unroll 4
        for (size_t at = 0; at <= offsetof(struct crumb_breadcrumb, inline_wire); at += 64)
            __builtin_prefetch(breadcrumb + at);
    } else if (worker->lcore.now_ns < worker->dead_nonces.until_ns &&
               packet->kind == CRUMB_INTEREST && packet->interest.nonce != NULL) {
        __builtin_prefetch(crumb_dead_nonce_slot(&worker->dead_nonces, item->parsed.hash,
                                                 crumb_load32(packet->interest.nonce)));
    }
}

/* A name that its home bucket had no room for is a hit after all. */
static void look_beyond(const struct crumb_worker *worker, struct crumb_burst *burst)
{
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1) {
        struct crumb_item *item = crumb_first_of(burst, others);
        const struct crumb_store *store = item->found.store;
        if (may_hit(burst, item) &&
            CRUMB_PEEK(store->table.passing[item->home - store->table.buckets]) != 0) {
            item->found = crumb_found_at(store, crumb_table_find(&store->table, item->parsed.hash));
            if (item->found.object != NULL) {
                __builtin_prefetch(item->found.object);
                burst->hits |= others & -others;
                continue;
            }
        }
        if (store == worker->store)
            prefetch_breadcrumb(worker, item);
    }
}

void crumb_look_up(struct crumb_worker *worker, struct crumb_burst *burst)
{
    look_in_home_buckets(burst);
    for (uint32_t others = crumb_others(burst); others != 0; others &= others - 1)
        prefetch_indexes(worker, crumb_first_of(burst, others));
    for (uint32_t hits = burst->hits; hits != 0; hits &= hits - 1)
        __builtin_prefetch(crumb_first_of(burst, hits)->found.object);
    look_beyond(worker, burst);
    if (CRUMB_UNLIKELY(worker->settings->store.serves_nothing))
        burst->hits = 0;
}
