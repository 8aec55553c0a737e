/* How the control thread's searches read the stores. They change no counter. */
#include "dataplane/worker/disk/level.h"
#include "dataplane/worker/serve/hit.h"

/* One call of a scan looks at no more than this many groups of 64 slots. */
#define SCAN_GROUPS 1024

uint64_t crumb_shared_hash(struct crumb_bytes name)
{
    return XXH3_64bits(name.at, name.size);
}

void crumb_worker_prefetch(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        if (crumb_metadata(buffers[i])->handoff != CRUMB_HANDOFF_WALKER)
            continue;
        const uint64_t hash = crumb_parsed(buffers[i])->hash;
        const struct crumb_table *table = &crumb_store_of(worker->plane, hash)->table;
        const struct crumb_bucket *home = crumb_table_home(table, hash);
        __builtin_prefetch(home);
        __builtin_prefetch(&table->passing[home - table->buckets]);
    }
}

struct crumb_bytes crumb_worker_peek(struct crumb_worker *worker,
                                     const struct crumb_parsed *interest)
{
    if (worker->settings->store.serves_nothing)
        return (struct crumb_bytes){0};
    uint64_t hash = interest->hash;
    const struct crumb_object *object = crumb_store_peek(crumb_store_of(worker->plane, hash),
                                                         &worker->policy, hash, &interest->packet);
    if (object == NULL && interest->packet.interest.can_be_prefix) {
        const struct crumb_found found = crumb_find_longer(worker, &interest->packet, &hash);
        if (found.object != NULL && crumb_word_is_stored(&worker->policy, found.word, hash))
            object = found.object;
    }
    if (object == NULL && worker->disk != NULL && worker->disk->found != NULL)
        return worker->disk->found->wire;
    return object != NULL ? crumb_object_bytes(object) : (struct crumb_bytes){0};
}

static unsigned scan_group(struct crumb_worker *worker, const struct crumb_store *store,
                           uint32_t group, uint64_t *names)
{
    unsigned found = 0;
    for (uint64_t filled = CRUMB_PEEK(store->table.bits[group].filled); filled != 0;
         filled &= filled - 1) {
        uint32_t slot = group * 64 + (uint32_t)__builtin_ctzll(filled);
        const struct crumb_object *object = crumb_store_object(store, slot);
        if (object == NULL)
            continue;
        struct crumb_bytes name = crumb_object_key(object);
        uint64_t word = worker->policy.ops->settle(
            &worker->policy, CRUMB_PEEK(*crumb_slot_word(&store->table, slot)),
            crumb_tag(crumb_hash(&worker->plane->key, name)));
        if ((word & CRUMB_WORD_STORED) != 0)
            names[found++] = crumb_shared_hash(name);
    }
    return found;
}

/* The cursor holds the store's number above that of its next group. */
bool crumb_worker_scan(struct crumb_worker *worker, uint64_t *cursor, uint64_t *names,
                       unsigned *found)
{
    const struct crumb_store *store = &worker->plane->stores[*cursor >> 32];
    uint32_t group = (uint32_t)*cursor, groups = CRUMB_PEEK(store->table.slot_count) / 64;
    uint32_t end = CRUMB_MIN(group + SCAN_GROUPS, groups);
    *found = 0;
    while (group < end && *found + 64 <= CRUMB_SCAN_NAMES)
        *found += scan_group(worker, store, group++, names + *found);
    *cursor = ((*cursor >> 32) + (group == groups)) << 32 | (group < groups ? group : 0);
    return *cursor >> 32 < worker->plane->worker_count;
}
