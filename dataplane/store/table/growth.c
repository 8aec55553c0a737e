#include "growth.h"

#include <crumb/store/evict.h>

/* What an object with 100 bytes of content takes. A store full of those needs half of the planes.
 */
#define USUAL_OBJECT_BYTES 192
#define MOST_PLANES (1U << CRUMB_PLANE_BITS)
/* A step adds fewer counters than this many splits make room for. */
#define SPLITS_AT_ONCE 256
#define PAGE_BYTES 4096

static uint32_t planes_of(const struct crumb_store *store)
{
    return store->table.shape.plane_mask + 1;
}

bool crumb_growth_place(struct crumb_store *store, uint64_t least, struct crumb_memory *memory)
{
    const uint64_t objects = store->limits.size_bytes / USUAL_OBJECT_BYTES;
    const uint64_t most = CRUMB_MIN(2 * (objects + objects / 14), CRUMB_TABLE_MAX_COUNTERS);
    const uint32_t counters = (uint32_t)(most / MOST_PLANES);
    if ((uint64_t)counters * MOST_PLANES < least)
        return false;
    uint32_t planes = 1;
    while ((uint64_t)counters * planes < least)
        planes *= 2;
    store->growth =
        (struct crumb_growth){counters, MOST_PLANES / 2, MOST_PLANES, .wanted_planes = planes};
    store->limits.counters = (uint64_t)counters * planes;
    crumb_table_place_planes(&store->table, counters, planes, MOST_PLANES, memory);
    return true;
}

void crumb_growth_place_fixed(struct crumb_store *store, uint64_t counters,
                              struct crumb_memory *memory)
{
    store->limits.counters = CRUMB_MIN(counters, CRUMB_TABLE_MAX_COUNTERS);
    store->growth =
        (struct crumb_growth){(uint32_t)store->limits.counters, 1, 1, .wanted_planes = 1};
    crumb_table_place(&store->table, (uint32_t)store->limits.counters, memory);
}

uint64_t crumb_growth_order_entries(const struct crumb_store *store, uint32_t planes)
{
    /* A name that moves leaves its old entry behind. A doubling moves at most all of the names that
     * there were, so all doublings together fewer than the table holds now. */
    return store->growth.most_planes == 1 ? store->limits.objects
                                          : UINT64_C(2) * planes * store->growth.plane_counters;
}

/* Whether a table that is nearly full should be larger. */
static bool is_too_small(const struct crumb_store *store, const struct crumb_policy *policy)
{
    const struct crumb_store_config *held = &store->held, *limits = &store->limits;
    const double capacity =
        held->size_bytes > 0
            ? (double)limits->size_bytes * (double)held->objects / (double)held->size_bytes
            : 0;
    if (planes_of(store) >= store->growth.usual_planes) /* only for smaller objects still */
        return capacity > (double)crumb_most_objects(limits->counters) &&
               2 * held->objects > limits->counters;
    /* A fixed rate of decay, or a timer, says how many names have a counter. Other policies need
     * only remember about as many names as they keep. */
    const bool follows_store = policy->config.auto_rate || policy->ops->ordered;
    return !follows_store || held->objects == 0 || (double)limits->counters < 2 * capacity;
}

struct move {
    struct crumb_store *store;
    struct crumb_policy *ordered; /* the policy, if it keeps an order */
};

static void note_move(void *context, uint32_t from, uint32_t to)
{
    const struct move *move = context;
    struct crumb_store *store = move->store;
    const struct crumb_table *table = &store->table;
    if (to == CRUMB_NO_SLOT) {
        if (crumb_slot_chunk(table, from) != 0)
            crumb_store_replace(store, from, 0);
        store->held.counters--;
        crumb_count(store->stats, CRUMB_STAT_COUNTERS_DROPPED);
    } else if (move->ordered != NULL && crumb_slot_chunk(table, to) != 0) {
        const uint64_t word = CRUMB_PEEK(*crumb_slot_word(table, to));
        crumb_order_add(&store->order, to,
                        move->ordered->ops->rank(move->ordered, word, crumb_slot_tag(table, to)));
    }
}

static void split(struct move move, uint32_t most)
{
    struct crumb_store *store = move.store;
    /* In the unlikely case that a name finds no room, its object is retired. */
    const uint32_t reach = (CRUMB_MAX_DISTANCE + 1) * CRUMB_BUCKET_SLOTS;
    for (; most > 0 && crumb_table_is_splitting(&store->table) &&
           store->retired_end - store->freed + reach <= CRUMB_RETIRED_OBJECTS;
         most--)
        crumb_table_split(&store->table, note_move, &move);
    if (!crumb_table_is_splitting(&store->table))
        store->limits.counters = (uint64_t)store->growth.plane_counters * planes_of(store);
}

bool crumb_growth_step(struct crumb_store *store, struct crumb_policy *policy)
{
    struct crumb_growth *growth = &store->growth;
    if (CRUMB_LIKELY(!crumb_table_is_splitting(&store->table))) {
        /* Early enough that the doubling is over before the table is full. */
        if (store->held.counters < store->limits.counters / 8 * 7 ||
            planes_of(store) == growth->most_planes || !is_too_small(store, policy))
            return false;
        CRUMB_POKE(growth->wanted_planes, 2 * planes_of(store));
        const uint32_t ready = __atomic_load_n(&growth->ready_planes, __ATOMIC_ACQUIRE);
        if (ready != 0 && ready < growth->wanted_planes)
            return false;
        crumb_table_double(&store->table);
    }
    const uint32_t homes_end = store->table.shape.homes_end;
    split((struct move){store, policy->ops->ordered ? policy : NULL}, SPLITS_AT_ONCE);
    return store->table.shape.homes_end != homes_end;
}

void crumb_grow_at_once(struct crumb_store *store)
{
    if (!crumb_table_is_splitting(&store->table) && planes_of(store) < store->growth.most_planes)
        crumb_table_double(&store->table);
    split((struct move){store, NULL}, UINT32_MAX);
}

/* The owner may be using these bytes, so they are written without being changed. */
static void touch(void *array, size_t from_bytes, size_t to_bytes)
{
    for (size_t at = from_bytes; array != NULL && at < to_bytes; at += PAGE_BYTES)
        __atomic_fetch_or((uint8_t *)array + at, 0, __ATOMIC_RELAXED);
    if (array != NULL)
        __atomic_fetch_or((uint8_t *)array + to_bytes - 1, 0, __ATOMIC_RELAXED);
}

void crumb_growth_prefault(struct crumb_store *store)
{
    const struct crumb_table *table = &store->table;
    const uint32_t ready = CRUMB_PEEK(store->growth.ready_planes),
                   wanted = CRUMB_PEEK(store->growth.wanted_planes);
    if (ready >= wanted)
        return;
    const size_t from = ready != 0 ? crumb_table_slots(table, ready) : 0,
                 to = crumb_table_slots(table, wanted);
    const size_t slot_bytes = sizeof(struct crumb_bucket) / CRUMB_BUCKET_SLOTS,
                 entry_bytes = sizeof(struct crumb_order_entry);
    touch(table->buckets, from * slot_bytes, to * slot_bytes);
    touch(table->passing, from / CRUMB_BUCKET_SLOTS, to / CRUMB_BUCKET_SLOTS);
    touch(table->bits, from / 64 * sizeof(*table->bits), to / 64 * sizeof(*table->bits));
    touch(store->growth.order, crumb_growth_order_entries(store, ready) * entry_bytes,
          crumb_growth_order_entries(store, wanted) * entry_bytes);
    __atomic_store_n(&store->growth.ready_planes, wanted, __ATOMIC_RELEASE);
}
