#include "erasure.h"
#include "dataplane/worker/disk/level.h"
#include "dataplane/worker/output/handoff.h"

#include <crumb/store/evict.h>

/* One step looks at about this many objects or empty groups of 64 slots. */
#define STEP_BUDGET 128

static bool is_purged(const struct crumb_worker *worker, uint32_t slot)
{
    return crumb_is_being_purged(&worker->settings->purges,
                                 crumb_object_name(crumb_store_object(worker->store, slot)));
}

/* False if the purge's bound has been reached. */
static bool erase_slot(struct crumb_worker *worker, uint32_t slot)
{
    struct crumb_erasure *erasure = worker->settings->purges.erasure;
    struct crumb_store *store = worker->store;
    const uint64_t hash =
        crumb_hash(&worker->plane->key, crumb_object_key(crumb_store_object(store, slot)));
    bool counts = crumb_word_is_stored(&worker->policy, crumb_slot_word(&store->table, slot), hash);
    if (erasure->most == UINT64_MAX) {
        counts &= worker->disk == NULL || !crumb_disk_has(worker->disk->client, hash);
    } else if (counts) {
        const uint64_t place = __atomic_fetch_add(&erasure->taken, 1, __ATOMIC_RELAXED);
        if (place >= erasure->most)
            return false;
        erasure->gone[place] = hash;
    }
    __atomic_fetch_add(&erasure->removed, counts, __ATOMIC_RELAXED);
    crumb_store_erase(store, slot);
    return true;
}

/* Under an ordered policy an object must leave the order too, so that is where it is erased.
 * Entries move between steps, so this may miss some. Returns whether there is more to do. */
static bool erase_in_order(struct crumb_worker *worker)
{
    struct crumb_order *order = &worker->store->order;
    uint32_t *cursor = &worker->erasing.order_cursor;
    for (unsigned spent = 0; spent < STEP_BUDGET && crumb_store_can_retire(worker->store);
         spent++) {
        if (*cursor >= order->count) {
            *cursor = UINT32_MAX;
            break;
        }
        const uint32_t slot = order->entries[*cursor].id;
        const bool is_empty = crumb_store_object(worker->store, slot) == NULL;
        if (!is_empty && !is_purged(worker, slot))
            ++*cursor;
        else if (is_empty || erase_slot(worker, slot))
            crumb_order_remove(order, *cursor);
        else
            return false;
    }
    return true;
}

/* Names move only to later slots, so this misses none. Returns whether there is more to do. */
static bool erase_in_table(struct crumb_worker *worker)
{
    const struct crumb_table *table = &worker->store->table;
    struct crumb_erasing *erasing = &worker->erasing;
    for (unsigned spent = 0; erasing->group < table->slot_count / 64; erasing->group++, spent++) {
        if (spent >= STEP_BUDGET)
            return true;
        for (uint64_t filled = table->bits[erasing->group].filled; filled != 0;
             filled &= filled - 1, spent++) {
            const uint32_t slot = erasing->group * 64 + (uint32_t)__builtin_ctzll(filled);
            if (!is_purged(worker, slot))
                continue;
            erasing->order_cursor = 0;
            if (worker->policy.ops->ordered || !crumb_store_can_retire(worker->store))
                return true;
            if (!erase_slot(worker, slot))
                return false;
        }
    }
    return false;
}

unsigned crumb_erase_prefix(struct crumb_worker *worker)
{
    const struct crumb_purges *purges = &worker->settings->purges;
    struct crumb_erasing *erasing = &worker->erasing;
    if (erasing->edition != purges->edition)
        *erasing = (struct crumb_erasing){.edition = purges->edition};
    if (erasing->done)
        return 0;
    const bool in_order = worker->policy.ops->ordered && erasing->order_cursor != UINT32_MAX;
    erasing->done = !(in_order ? erase_in_order(worker) : erase_in_table(worker));
    if (erasing->done &&
        __atomic_sub_fetch(&purges->erasure->workers_left, 1, __ATOMIC_RELEASE) == 0)
        crumb_wake_thread(worker->plane, worker->plane->worker_count);
    return 1;
}
