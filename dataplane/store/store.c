/* Putting counters and content into the store. */
#include "dataplane/store/table/growth.h"

#include <crumb/store/cost.h>
#include <crumb/store/store.h>
#include <crumb/wire/checksum.h>

static_assert(CRUMB_MAX_PACKET_BYTES < 1 << 14, "any size fits an object's header");
static_assert(sizeof(struct crumb_object) + CRUMB_MAX_PACKET_BYTES <= CRUMB_ARENA_MAX_CHUNK_BYTES,
              "any packet fits a chunk");

/* Compaction starts while there are still spare pages to serve the next burst. */
#define LOW_SPARE_PAGES 32

static uint64_t share(uint64_t total, unsigned owner, unsigned workers)
{
    return total / workers + (owner < total % workers);
}

void crumb_store_place(struct crumb_store *store, const struct crumb_store_config *config,
                       unsigned owner, unsigned workers, struct crumb_memory *memory,
                       struct crumb_memory *lazy_memory)
{
    uint64_t objects = config->size_bytes / (UINT64_C(2) * CRUMB_ARENA_UNIT_BYTES);
    if (config->objects != 0)
        objects = CRUMB_MIN(objects, config->objects);
    const uint64_t least = share(CRUMB_LEAST_DEFAULT_COUNTERS, owner, workers);

    *store = (struct crumb_store){.shared = workers > 1};
    struct crumb_store_config *limits = &store->limits;
    limits->size_bytes = share(config->size_bytes, owner, workers);
    if (config->counters != 0)
        crumb_growth_place_fixed(store, share(config->counters, owner, workers), memory);
    else if (config->objects != 0)
        crumb_growth_place_fixed(store, CRUMB_MAX(share(2 * objects, owner, workers), least),
                                 memory);
    else if (!crumb_growth_place(store, least, lazy_memory))
        crumb_growth_place_fixed(store, least, memory);
    limits->objects = CRUMB_MIN(share(objects, owner, workers),
                                crumb_most_objects(crumb_store_most_counters(store)));

    store->retired = crumb_memory_take(memory, CRUMB_RETIRED_OBJECTS, sizeof(*store->retired));
    uint64_t most_bytes = limits->objects * CRUMB_ARENA_MAX_COST_BYTES;
    crumb_arena_place(&store->arena,
                      CRUMB_MIN(limits->size_bytes, most_bytes) + CRUMB_RETIRED_BYTES, memory);
    crumb_memory_take(memory, 1, CRUMB_ARENA_PAGE_BYTES); /* see crumb_store_coming_chunk */
    store->objects = store->arena.base;
}

uint64_t crumb_object_cost_bytes(uint64_t packet_bytes)
{
    struct crumb_arena arena;
    crumb_arena_place(&arena, 0, &(struct crumb_memory){0});
    return crumb_arena_cost_for(&arena, offsetof(struct crumb_object, wire) + packet_bytes);
}

void crumb_store_place_order(struct crumb_store *store, struct crumb_memory *memory)
{
    store->order.entries =
        crumb_memory_take(memory, crumb_growth_order_entries(store, store->growth.most_planes),
                          sizeof(*store->order.entries));
}

void crumb_store_start(struct crumb_store *store, const struct crumb_hash_key *key,
                       struct rte_rcu_qsbr *readers, struct crumb_stats *stats, uint64_t now_ns)
{
    store->key = key;
    store->growth.order = store->order.entries;
    store->readers = readers;
    store->stats = stats;
    store->swept_ns = now_ns;
    crumb_add(stats, CRUMB_GAUGE_STORE_CAPACITY_BYTES, (int64_t)store->limits.size_bytes);
}

const struct crumb_object *crumb_store_peek(const struct crumb_store *store,
                                            struct crumb_policy *policy, uint64_t hash,
                                            const struct crumb_packet *interest)
{
    uint32_t slot = crumb_table_find(&store->table, hash);
    const struct crumb_object *object = crumb_store_object(store, slot);
    if (object == NULL || !crumb_object_answers(object, interest, policy->now_ns))
        return NULL;
    return crumb_word_is_stored(policy, crumb_slot_word(&store->table, slot), hash) ? object : NULL;
}

bool crumb_store_hit_slowly(const struct crumb_store *store, struct crumb_policy *policy,
                            uint64_t *word, uint64_t hash)
{
    uint64_t seen = CRUMB_PEEK(*word);
    uint64_t next;
    do {
        next = policy->ops->request(policy, seen, crumb_tag(hash));
        if ((next & CRUMB_WORD_STORED) == 0)
            return false;
    } while (!crumb_store_swap(store, word, &seen, next));
    return true;
}

static uint32_t add_counter(struct crumb_store *store, struct crumb_policy *policy, uint64_t hash)
{
    if (store->held.counters >= store->limits.counters && !crumb_store_drop_counter(store, policy))
        return CRUMB_NO_SLOT;
    uint32_t slot = crumb_table_add(&store->table, hash);
    store->held.counters += slot != CRUMB_NO_SLOT;
    crumb_store_report(store);
    return slot;
}

bool crumb_store_pin(struct crumb_store *store, uint64_t hash)
{
    if (crumb_table_find(&store->table, hash) != CRUMB_NO_SLOT)
        return true;
    if (store->held.counters >= store->limits.counters)
        crumb_grow_at_once(store);
    uint32_t slot = store->held.counters < store->limits.counters
                        ? crumb_table_add(&store->table, hash)
                        : CRUMB_NO_SLOT;
    if (slot == CRUMB_NO_SLOT)
        return false;
    CRUMB_POKE(*crumb_slot_word(&store->table, slot), CRUMB_WORD_PINNED);
    store->held.counters++;
    crumb_store_report(store);
    return true;
}

void crumb_store_miss(struct crumb_store *store, struct crumb_policy *policy, uint64_t hash,
                      uint32_t slot)
{
    if (CRUMB_UNLIKELY(policy->config.kind == CRUMB_POLICY_STATIC))
        return; /* a new counter could only push out a pin */
    if (slot == CRUMB_NO_SLOT)
        slot = add_counter(store, policy, hash);
    if (slot == CRUMB_NO_SLOT) {
        crumb_count(store->stats, CRUMB_STAT_COUNTERS_DROPPED);
        return;
    }
    uint64_t seen = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    uint64_t next;
    do
        next = policy->ops->request(policy, seen, crumb_tag(hash));
    while (!crumb_store_swap(store, crumb_slot_word(&store->table, slot), &seen, next));
}

/* A chunk for `size_bytes` that will replace the slot's content, or 0. */
static uint32_t make_room(struct crumb_store *store, struct crumb_policy *policy, uint32_t slot,
                          size_t size_bytes)
{
    uint32_t cost_bytes = crumb_arena_cost_for(&store->arena, size_bytes);
    if (cost_bytes > store->limits.size_bytes)
        return 0;
    for (;;) {
        uint32_t old = crumb_slot_chunk(&store->table, slot);
        uint32_t freed_bytes = old != 0 ? crumb_arena_cost_of(&store->arena, old) : 0;
        if (store->held.size_bytes - freed_bytes + cost_bytes <= store->limits.size_bytes &&
            store->held.objects + (old == 0) <=
                CRUMB_MIN(store->limits.objects, crumb_most_objects(store->limits.counters)))
            break;
        if (!crumb_store_evict_object(store, policy))
            return 0;
    }
    if (store->arena.spare_count < LOW_SPARE_PAGES)
        crumb_store_compact(store);
    return crumb_store_can_retire(store) ? crumb_store_take_chunk(store, size_bytes) : 0;
}

static void write_object(struct crumb_object *object, size_t key_size,
                         const struct crumb_packet *data, uint64_t now_ns)
{
    uint64_t fresh_ms = CRUMB_MIN(data->data.freshness_ms, (CRUMB_NEVER - now_ns) / CRUMB_MS);
    /* Put together apart, since to set a bit field in place is to wait for the chunk's memory. */
    const struct crumb_object header = {
        /* Without a FreshnessPeriod it is stale for every thread, whatever its clock says. */
        .fresh_until_ns = fresh_ms != 0 ? now_ns + fresh_ms * CRUMB_MS : 0,
        .sum = crumb_checksum(data->wire),
        .size = data->wire.size,
        .long_lengths = (data->name.at - data->wire.at - CRUMB_LEAST_NAME_AT) / 2,
        .key_size = key_size,
        .longer = key_size < data->name.size,
    };
    memcpy(object, &header, offsetof(struct crumb_object, wire));
    memcpy(object->wire, data->wire.at, data->wire.size);
}

const struct crumb_object *crumb_store_offer(struct crumb_store *store, struct crumb_policy *policy,
                                             uint64_t hash, size_t key_size,
                                             const struct crumb_packet *data)
{
    uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT)
        return NULL;
    uint64_t seen = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    if ((policy->ops->offer(policy, seen, crumb_tag(hash)) & CRUMB_WORD_STORED) == 0)
        return NULL;

    size_t size_bytes = offsetof(struct crumb_object, wire) + data->wire.size;
    uint32_t chunk = make_room(store, policy, slot, size_bytes);
    if (chunk == 0) {
        crumb_count(store->stats, CRUMB_STAT_NOT_STORED);
        return NULL;
    }
    struct crumb_object *object = crumb_arena_at(&store->arena, chunk);
    write_object(object, key_size, data, policy->now_ns);
    if (CRUMB_UNLIKELY(policy->ops->ordered) && crumb_slot_chunk(&store->table, slot) == 0)
        crumb_order_add(&store->order, slot, policy->ops->rank(policy, seen, crumb_tag(hash)));
    crumb_store_replace(store, slot, chunk);
    /* Read again: making room may have evicted this very name. */
    seen = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    while (!crumb_store_swap(store, crumb_slot_word(&store->table, slot), &seen,
                             policy->ops->offer(policy, seen, crumb_tag(hash))))
        continue;
    crumb_count(store->stats, CRUMB_STAT_STORED);
    return object;
}

bool crumb_store_sweep(struct crumb_store *store, struct crumb_policy *policy)
{
    const bool grew = store->growth.most_planes > 1 && crumb_growth_step(store, policy);
    return crumb_store_sweep_some(store, policy) || grew;
}

void crumb_store_prefault(struct crumb_store *store)
{
    if (store->growth.most_planes > 1)
        crumb_growth_prefault(store);
}
