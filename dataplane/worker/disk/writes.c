#include "writes.h"
#include "level.h"

/* The sweep's work is counted in objects that it looks at. It gets an allowance for each period,
 * which comes to a few hundredths of a core or to 50 MB of writes a second. */
#define PERIOD_NS (40 * CRUMB_MS)
#define ALLOWANCE 8192
#define BYTES_PER_UNIT 256
#define STEP_UNITS 128
#define LEAST_ROUND_NS (500 * CRUMB_MS)

void crumb_write_to_disk(struct crumb_worker *worker, uint64_t hash,
                         const struct crumb_disk_object *object)
{
    struct crumb_disk_level *level = worker->disk;
    if (crumb_disk_write(level->client, object))
        level->recent_writes[hash % CRUMB_RECENT_WRITES] = hash + level->sweep_round;
    else
        crumb_worker_count(worker, CRUMB_STAT_DISK_NOT_WRITTEN);
}

static bool is_worth_writing(struct crumb_worker *worker, uint32_t slot)
{
    struct crumb_policy *policy = &worker->policy;
    const struct crumb_table *table = &worker->store->table;
    const uint64_t word = CRUMB_PEEK(*crumb_slot_word(table, slot));
    uint32_t upper = crumb_disk_upper(worker->disk->client);
    /* Under a recency, one request alone takes a counter two above `lower`. */
    if (upper > 1 && policy->config.kind == CRUMB_POLICY_COUNTER &&
        crumb_counter_age(policy, word) != INT32_MAX)
        upper = CRUMB_MAX(upper, policy->config.lower + 3);
    if (policy->config.kind == CRUMB_POLICY_STATIC) /* it holds only what it was told to */
        upper = 1;
    return crumb_word_count(policy, word, crumb_slot_tag(table, slot)) >= upper;
}

void crumb_offer_to_disk(struct crumb_worker *worker, uint64_t hash, size_t key_size,
                         const struct crumb_packet *data)
{
    struct crumb_disk_client *client = worker->disk->client;
    if (crumb_scope_of(data->name) != CRUMB_SCOPE_GLOBAL)
        return;
    /* A copy on the disk did not do, or was not read, and must not outlive this one. */
    if (!crumb_disk_has(client, hash) && !crumb_disk_admits(client, hash)) {
        const uint32_t slot = crumb_table_find(&worker->store->table, hash);
        if (slot == CRUMB_NO_SLOT || !is_worth_writing(worker, slot))
            return;
    }
    const uint64_t fresh_ms = CRUMB_MIN(data->data.freshness_ms, UINT64_MAX / CRUMB_MS);
    crumb_write_to_disk(
        worker, hash,
        &(struct crumb_disk_object){data->wire, data->name, key_size, fresh_ms * CRUMB_MS});
}

/* Returns the work that it was. */
static unsigned sweep_slot(struct crumb_worker *worker, uint32_t slot)
{
    struct crumb_disk_level *level = worker->disk;
    if (!is_worth_writing(worker, slot))
        return 1;
    const struct crumb_object *stored = crumb_store_object(worker->store, slot);
    const uint64_t hash = crumb_hash(&worker->plane->key, crumb_object_key(stored));
    if (level->sweep_round - (level->recent_writes[hash % CRUMB_RECENT_WRITES] - hash) <= 1 ||
        crumb_disk_has(level->client, hash))
        return 1;
    const struct crumb_disk_object object = crumb_as_disk_object(stored, worker->lcore.now_ns);
    if (crumb_scope_of(object.name) == CRUMB_SCOPE_GLOBAL)
        crumb_write_to_disk(worker, hash, &object);
    return 1 + stored->size / BYTES_PER_UNIT;
}

/* Counters rise only by requests. And on a disk that cannot hold memory with room to spare, the
 * sweep's writes would only push each other out. */
static bool begins_round(struct crumb_worker *worker)
{
    struct crumb_disk_level *level = worker->disk;
    const struct crumb_dataplane *plane = worker->plane;
    if (worker->lcore.now_ns < level->round_due_ns)
        return false;
    level->round_due_ns = worker->lcore.now_ns + LEAST_ROUND_NS;
    level->sweep_round++;
    const uint64_t requests = crumb_dataplane_stat(plane, CRUMB_STAT_REQUESTS) +
                              crumb_dataplane_stat(plane, CRUMB_STAT_DISK_NOT_WRITTEN);
    if (requests == level->round_requests ||
        !crumb_disk_could_hold(level->client,
                               2 * crumb_dataplane_stat(plane, CRUMB_GAUGE_STORE_OBJECTS),
                               2 * crumb_dataplane_stat(plane, CRUMB_GAUGE_STORE_BYTES)))
        return false;
    level->round_requests = requests;
    return true;
}

unsigned crumb_sweep_to_disk(struct crumb_worker *worker)
{
    struct crumb_disk_level *level = worker->disk;
    const struct crumb_table *table = &worker->store->table;
    if (worker->lcore.now_ns >= level->allowance_due_ns) {
        level->allowance_due_ns = worker->lcore.now_ns + PERIOD_NS;
        level->allowance = ALLOWANCE;
    }
    if (level->allowance <= 0 || (level->sweep_group == 0 && !begins_round(worker)) ||
        !crumb_disk_has_room(level->client))
        return 0;
    unsigned work = 0;
    do {
        const uint32_t group = level->sweep_group;
        for (uint64_t filled = table->bits[group].filled; filled != 0; filled &= filled - 1)
            work += sweep_slot(worker, group * 64 + (uint32_t)__builtin_ctzll(filled));
        work += group % 16 == 0; /* an empty group is next to none */
        level->sweep_group = (group + 1) % (table->slot_count / 64);
    } while (level->sweep_group != 0 && work < STEP_UNITS);
    level->allowance -= work;
    return 1;
}
