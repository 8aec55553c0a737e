#include "restart.h"
#include "dataplane/worker/disk/level.h"
#include "dataplane/worker/disk/reads.h"

/* No more are asked for while this many reads wait, so that requests do not queue behind them. */
#define RESTORING_READS 32
#define NAMES_PER_STEP 128

static bool ask_again(struct crumb_worker *worker, uint64_t hash, uint32_t count)
{
    const uint16_t noted = (uint16_t)CRUMB_MIN(CRUMB_MAX(count, 1), CRUMB_MAX_CAP);
    return crumb_ask_disk(worker, hash, (struct crumb_read_note){.count = noted});
}

unsigned crumb_restore_some(struct crumb_worker *worker)
{
    struct crumb_disk_level *level = worker->disk;
    unsigned done = 0;
    for (; done < NAMES_PER_STEP && crumb_disk_reads_waiting(level->client) < RESTORING_READS;
         done++) {
        struct crumb_disk_saved saved;
        const enum crumb_disk_restoring state = crumb_disk_next_saved(level->client, &saved);
        if (state == CRUMB_RESTORE_DONE && level->restoring_reads == 0) {
            level->restored = true;
            crumb_disk_restored(level->client);
        }
        if (state != CRUMB_RESTORE_NEXT)
            break;
        if (crumb_store_of(worker->plane, saved.hash) != worker->store)
            continue;
        if (saved.in_memory)
            level->restoring_reads += ask_again(worker, saved.hash, saved.count);
        else if (worker->policy.config.kind == CRUMB_POLICY_COUNTER)
            crumb_store_restore_count(worker->store, &worker->policy, saved.hash, saved.count,
                                      false);
    }
    return done;
}

void crumb_restore_object(struct crumb_worker *worker, const struct crumb_disk_result *result)
{
    const uint32_t count = crumb_note_of(result).count;
    if ((result->overdue || crumb_predates_purge(worker, result)) &&
        ask_again(worker, result->read.hash, count))
        return;
    worker->disk->restoring_reads--;
    if (crumb_usable_object(worker, result) == NULL)
        return;
    crumb_store_restore_count(worker->store, &worker->policy, result->read.hash, count, true);
    if (crumb_move_up(worker, result) != NULL)
        crumb_worker_count(worker, CRUMB_STAT_DISK_RESTORED);
}

uint32_t crumb_count_without_content(void *plane, uint64_t hash)
{
    const struct crumb_dataplane *whole = plane;
    struct crumb_worker *worker = &whole->workers[crumb_hash_owner(hash, whole->worker_count)];
    const struct crumb_table *table = &worker->store->table;
    const uint32_t slot = crumb_table_find(table, hash);
    if (slot == CRUMB_NO_SLOT || worker->policy.config.kind != CRUMB_POLICY_COUNTER ||
        crumb_is_in_memory(worker, hash))
        return 0;
    return crumb_word_count(&worker->policy, *crumb_slot_word(table, slot), crumb_tag(hash));
}

/* False once the time is over. */
static bool save_slot(struct crumb_worker *worker, uint32_t slot, uint64_t now_ns)
{
    const struct crumb_object *stored = crumb_store_object(worker->store, slot);
    const struct crumb_disk_object object = crumb_as_disk_object(stored, now_ns);
    const uint64_t hash = crumb_hash(&worker->plane->key, crumb_object_key(stored));
    const uint64_t *word = crumb_slot_word(&worker->store->table, slot);
    return !crumb_word_is_stored(&worker->policy, word, hash) ||
           crumb_scope_of(object.name) != CRUMB_SCOPE_GLOBAL ||
           crumb_is_being_purged(&worker->settings->purges, object.name) ||
           crumb_disk_save(worker->disk->client, hash, &object,
                           crumb_word_count(&worker->policy, *word, crumb_tag(hash)));
}

void crumb_dataplane_save(struct crumb_dataplane *plane, uint64_t (*clock_ns)(void))
{
    if (plane->disk == NULL)
        return;
    crumb_disk_begin_stop(plane->disk);
    bool in_time = true;
    for (unsigned i = 0; i < plane->worker_count; i++) {
        struct crumb_worker *worker = &plane->workers[i];
        const struct crumb_table *table = &worker->store->table;
        crumb_worker_enter(worker, clock_ns());
        crumb_worker_leave(worker);
        for (uint32_t group = 0; in_time && group < table->slot_count / 64; group++) {
            for (uint64_t filled = table->bits[group].filled; in_time && filled != 0;
                 filled &= filled - 1)
                in_time =
                    save_slot(worker, group * 64 + (uint32_t)__builtin_ctzll(filled), clock_ns());
        }
    }
    crumb_disk_stop(plane->disk);
}
