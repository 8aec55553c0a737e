/* What placements and searches need of the data plane. */
#include "worker.h"

/* One call of a scan looks at no more than this many groups of 64 slots. */
#define SCAN_GROUPS 1024

uint64_t crumb_shared_hash(struct crumb_bytes name)
{
    return XXH3_64bits(name.at, name.size);
}

static void lay_trail(const struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb)
{
    const struct crumb_settings *settings = worker->settings;
    for (const struct crumb_record *asker = breadcrumb->askers.first; asker != NULL;
         asker = asker->next) {
        int peer = crumb_domain_find_id(&settings->domain, crumb_peer_id(&asker->face));
        if (peer >= 0) {
            crumb_trail_lay(&settings->trails, crumb_shared_hash(breadcrumb->interest.name),
                            (uint32_t)peer, worker->lcore.now_ns);
            return;
        }
    }
}

bool crumb_place(struct crumb_worker *worker, struct rte_mbuf *buffer,
                 struct crumb_breadcrumb *breadcrumb, const struct crumb_packet *data)
{
    const struct crumb_placement *placement = &worker->settings->placement;
    if (worker->settings->trails.words != NULL)
        lay_trail(worker, breadcrumb);
    struct crumb_arrival arrival = {breadcrumb->for_user,
                                    data->envelope.hit_mark == CRUMB_MARK_MISS};
    for (struct crumb_record *asker = breadcrumb->askers.first;
         asker != NULL && crumb_placement_defers(placement, arrival); asker = asker->next)
        asker->hit_mark = asker->hit_mark != 0 ? CRUMB_MARK_HIT : 0;
    crumb_metadata(buffer)->placed = crumb_placement_keeps(placement, arrival, &worker->random);
    return crumb_metadata(buffer)->placed;
}

void crumb_worker_prefetch(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_metadata *metadata = crumb_metadata(buffers[i]);
        if (metadata->handoff != CRUMB_HANDOFF_WALKER)
            continue;
        const struct crumb_table *table =
            &crumb_store_of(worker->plane, metadata->walker_hash)->table;
        const struct crumb_bucket *home = crumb_table_home(table, metadata->walker_hash);
        __builtin_prefetch(home);
        __builtin_prefetch(&table->passing[home - table->buckets]);
    }
}

struct crumb_bytes crumb_worker_peek(struct crumb_worker *worker,
                                     const struct crumb_packet *interest)
{
    uint64_t hash = crumb_hash(&worker->plane->key, interest->name);
    const struct crumb_object *object =
        crumb_store_peek(crumb_store_of(worker->plane, hash), &worker->policy, hash, interest);
    return object != NULL ? crumb_object_bytes(object) : (struct crumb_bytes){0};
}

void crumb_worker_search_found(struct crumb_worker *worker, struct rte_mbuf *buffer,
                               const struct crumb_packet *data)
{
    /* The control thread owns no name, so this passes the Data to a worker that does. */
    crumb_route_reply(worker, buffer, data, crumb_hash(&worker->plane->key, data->name));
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
    uint32_t group = (uint32_t)*cursor, groups = store->table.slot_count / 64;
    uint32_t end = CRUMB_MIN(group + SCAN_GROUPS, groups);
    *found = 0;
    while (group < end && *found + 64 <= CRUMB_SCAN_NAMES)
        *found += scan_group(worker, store, group++, names + *found);
    *cursor = ((*cursor >> 32) + (group == groups)) << 32 | (group < groups ? group : 0);
    return *cursor >> 32 < worker->plane->worker_count;
}
