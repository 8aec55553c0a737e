#include <crumb/base/memory/allocate.h>
#include <crumb/policy/order.h>
#include <crumb/policy/steering.h>
#include <crumb/policy/tuner.h>
#include <crumb/store/evict.h>
#include <crumb/store/ghost.h>

#include <stdlib.h>

#define LEAST_ROOM 64

/* In its table, an object's size plus one stands for the chunk of content. */
struct crumb_ghost_store {
    struct crumb_table table;
    uint32_t *names; /* by slot, to move them to a table of another size */
    void *memory;
    uint64_t key;
    uint32_t room; /* the counters that the table was made for */
    uint32_t counters, objects;
    uint32_t most_counters, most_objects;
    uint64_t size_bytes, most_bytes;
    uint64_t name_count;
    uint32_t last_name;
    uint32_t object_hand, counter_hand;
    uint64_t swept_ns, swept_requests;
    struct crumb_order order; /* of names, if the policy is ordered and the store bounded */
    struct crumb_tuner_input totals;
    struct crumb_tuner tuner;
    struct crumb_steering *steering; /* under `rate: auto`, if the store can fill */
    uint64_t steering_limit;
    struct crumb_pace pace;
    struct crumb_policy policy;
};

static uint64_t hash_of(const struct crumb_ghost_store *store, uint32_t name)
{
    return crumb_mix(store->key + name);
}

static bool is_bounded(const struct crumb_ghost_store *store)
{
    return store->most_objects != UINT32_MAX || store->most_bytes != UINT64_MAX;
}

static bool is_ordered(const struct crumb_ghost_store *store)
{
    return store->policy.ops->ordered && is_bounded(store);
}

static void place(struct crumb_ghost_store *store, struct crumb_memory *memory)
{
    crumb_table_place(&store->table, store->room, memory);
    store->names = crumb_memory_take(memory, store->table.slot_count, sizeof(*store->names));
    size_t entries = is_ordered(store) ? CRUMB_MIN(store->room, store->most_objects) : 0;
    store->order.entries = crumb_memory_take(memory, entries, sizeof(*store->order.entries));
}

static uint32_t add(struct crumb_ghost_store *store, uint32_t name)
{
    uint32_t slot = crumb_table_add(&store->table, hash_of(store, name));
    if (slot != CRUMB_NO_SLOT) {
        store->names[slot] = name;
        store->counters++;
    }
    return slot;
}

static uint64_t rank_of(struct crumb_ghost_store *store, uint32_t slot)
{
    return store->policy.ops->rank(&store->policy, *crumb_slot_word(&store->table, slot),
                                   crumb_slot_tag(&store->table, slot));
}

static void fill(struct crumb_ghost_store *store, uint32_t slot, uint32_t size_bytes)
{
    crumb_table_fill(&store->table, slot, size_bytes + 1);
    store->size_bytes += size_bytes;
    store->objects++;
    if (is_ordered(store))
        crumb_order_add(&store->order, slot, rank_of(store, slot));
}

/* Moves every name to a table for `room` counters. After false, the store can only be freed. */
static bool resize(struct crumb_ghost_store *store, uint32_t room)
{
    const struct crumb_table old = store->table;
    const uint32_t *old_names = store->names;
    struct crumb_memory memory = {0};
    store->room = room;
    place(store, &memory);
    memory = (struct crumb_memory){crumb_allocate_table(memory.used_bytes), memory.used_bytes, 0};
    if (memory.base == NULL)
        return false;
    place(store, &memory);

    store->counters = store->objects = store->order.count = 0;
    store->size_bytes = 0;
    store->object_hand = (uint32_t)((uint64_t)store->object_hand * store->table.slot_count /
                                    CRUMB_MAX(old.slot_count, 1));
    store->counter_hand = 0;
    for (uint32_t from = 0; from < old.slot_count; from++) {
        uint32_t to = crumb_slot_tag(&old, from) != 0 ? add(store, old_names[from]) : CRUMB_NO_SLOT;
        if (to == CRUMB_NO_SLOT)
            continue;
        *crumb_slot_word(&store->table, to) = *crumb_slot_word(&old, from);
        if (crumb_slot_chunk(&old, from) != 0)
            fill(store, to, crumb_slot_chunk(&old, from) - 1);
    }
    free(store->memory);
    store->memory = memory.base;
    return true;
}

static uint32_t bound_of(uint64_t given)
{
    return given != 0 ? (uint32_t)CRUMB_MIN(given, CRUMB_TABLE_MAX_COUNTERS) : UINT32_MAX;
}

/* The objects that fit, at the mean size of those that it holds. */
static uint64_t capacity_of(const struct crumb_ghost_store *store)
{
    double objects = (double)CRUMB_MIN(store->most_objects, store->name_count);
    if (store->size_bytes > 0)
        objects =
            fmin(objects, (double)store->most_bytes * store->objects / (double)store->size_bytes);
    return (uint64_t)objects;
}

struct crumb_ghost_store *crumb_ghost_store_create(const struct crumb_policy_config *policy,
                                                   const struct crumb_store_config *limits,
                                                   uint64_t names, uint64_t seed)
{
    struct crumb_ghost_store *store = calloc(1, sizeof(*store));
    if (store == NULL)
        return NULL;
    store->key = crumb_mix(seed + 1);
    store->most_counters = CRUMB_MIN(bound_of(limits->counters), CRUMB_TABLE_MAX_COUNTERS);
    store->most_objects = bound_of(limits->objects);
    if (limits->counters != 0)
        store->most_objects =
            CRUMB_MIN(store->most_objects, (uint32_t)crumb_most_objects(store->most_counters));
    store->most_bytes = limits->size_bytes != 0 ? limits->size_bytes : UINT64_MAX;
    store->name_count = names;
    store->last_name = UINT32_MAX;
    store->pace.rate = policy->rate;
    crumb_policy_init(&store->policy, policy, seed);
    bool steers = policy->auto_rate && (store->most_objects <= names || limits->size_bytes != 0);
    store->steering = steers ? crumb_steering_create(policy, capacity_of(store)) : NULL;
    if ((steers && store->steering == NULL) || !resize(store, LEAST_ROOM + policy->pin_count)) {
        crumb_ghost_store_free(store);
        return NULL;
    }
    for (uint32_t i = 0; i < policy->pin_count; i++) {
        uint32_t name = policy->pins[i].rank;
        if (crumb_table_find(&store->table, hash_of(store, name)) != CRUMB_NO_SLOT)
            continue;
        uint32_t slot = add(store, name);
        if (slot != CRUMB_NO_SLOT)
            *crumb_slot_word(&store->table, slot) = CRUMB_WORD_PINNED;
    }
    return store;
}

void crumb_ghost_store_free(struct crumb_ghost_store *store)
{
    if (store == NULL)
        return;
    crumb_steering_free(store->steering);
    free(store->memory);
    free(store);
}

static void empty(struct crumb_ghost_store *store, uint32_t slot)
{
    *crumb_slot_word(&store->table, slot) &= ~CRUMB_WORD_STORED;
    store->size_bytes -= crumb_slot_chunk(&store->table, slot) - 1;
    crumb_table_fill(&store->table, slot, 0);
    store->objects--;
}

static void forget(struct crumb_ghost_store *store, uint32_t slot)
{
    crumb_table_remove(&store->table, slot);
    store->counters--;
}

uint32_t crumb_ghost_store_sweep(struct crumb_ghost_store *store, uint64_t now_ns)
{
    struct crumb_policy *policy = &store->policy;
    crumb_policy_advance(policy, &store->pace, now_ns);
    for (uint32_t group = 0; group < store->table.slot_count / 64; group++) {
        for (uint64_t used = store->table.bits[group].used; used != 0; used &= used - 1) {
            uint32_t slot = group * 64 + (uint32_t)__builtin_ctzll(used);
            uint64_t *word = crumb_slot_word(&store->table, slot);
            *word = policy->ops->settle(policy, *word, crumb_slot_tag(&store->table, slot));
            if ((*word & CRUMB_WORD_STORED) == 0 && crumb_slot_chunk(&store->table, slot) != 0)
                empty(store, slot);
            if (*word == 0)
                forget(store, slot);
        }
    }
    store->swept_ns = now_ns;
    store->swept_requests = store->totals.requests;
    return store->objects;
}

/* A router's sweep has freed what lapsed before a bound binds. This one goes round as often, but
 * looks at no more than a few counters for each request. */
static void sweep_if_due(struct crumb_ghost_store *store)
{
    uint64_t now_ns = store->policy.now_ns;
    if (!store->policy.ops->ordered &&
        store->totals.requests - store->swept_requests >= store->counters / 4 &&
        (double)(now_ns - store->swept_ns) >=
            crumb_sweep_round_ns(store->pace.rate, store->counters))
        crumb_ghost_store_sweep(store, now_ns);
}

static bool make_room_for_counter(struct crumb_ghost_store *store)
{
    if (store->counters >= store->most_counters)
        sweep_if_due(store);
    if (store->counters >= store->most_counters) {
        uint32_t slot =
            crumb_lowest_of_sample(&store->table, &store->policy, false, &store->counter_hand);
        if (slot != CRUMB_NO_SLOT)
            forget(store, slot);
    }
    if (store->counters < store->room)
        return true;
    uint32_t room = store->room;
    crumb_ghost_store_sweep(store, store->policy.now_ns);
    uint32_t wanted = CRUMB_MIN(2 * store->counters + LEAST_ROOM, CRUMB_TABLE_MAX_COUNTERS);
    return (store->counters <= room / 2 && wanted > room / 4) || resize(store, wanted);
}

void crumb_ghost_store_expect(const struct crumb_ghost_store *store, uint32_t name)
{
    uint32_t home = crumb_hash_spread(hash_of(store, name), store->table.homes);
    __builtin_prefetch(&store->table.buckets[home]);
    __builtin_prefetch(&store->table.passing[home]);
    __builtin_prefetch(&store->names[(size_t)home * CRUMB_BUCKET_SLOTS]);
}

static void tune(struct crumb_ghost_store *store, uint64_t hash, uint64_t now_ns)
{
    struct crumb_tuner_input *totals = &store->totals;
    if (totals->requests >= store->tuner.due_requests ||
        totals->recency.window != store->pace.recency.window) {
        totals->now_ns = now_ns;
        totals->capacity = capacity_of(store);
        crumb_tuner_step(&store->tuner, totals, &store->pace);
        if (store->steering != NULL)
            store->steering_limit =
                crumb_steering_fit(store->steering, totals->capacity, UINT64_MAX);
    }
    if (store->steering != NULL && hash <= store->steering_limit)
        totals->recency = crumb_steering_request(store->steering, hash, 1);
}

enum crumb_ghost_verdict crumb_ghost_store_request(struct crumb_ghost_store *store, uint32_t name,
                                                   uint64_t now_ns)
{
    struct crumb_policy *policy = &store->policy;
    uint64_t hash = hash_of(store, name);
    if (policy->config.auto_rate)
        tune(store, hash, now_ns);
    store->totals.requests++;
    crumb_policy_advance(policy, &store->pace, now_ns);
    uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT) {
        if (policy->config.kind == CRUMB_POLICY_STATIC)
            return CRUMB_GHOST_MISS;
        if (!make_room_for_counter(store))
            return CRUMB_GHOST_NO_MEMORY;
        slot = store->counters < store->most_counters ? add(store, name) : CRUMB_NO_SLOT;
        if (slot == CRUMB_NO_SLOT)
            return CRUMB_GHOST_MISS;
    }
    uint64_t *word = crumb_slot_word(&store->table, slot);
    *word = policy->ops->request(policy, *word, crumb_tag(hash));
    bool hit = (*word & CRUMB_WORD_STORED) != 0;
    return hit ? CRUMB_GHOST_HIT : CRUMB_GHOST_MISS;
}

bool crumb_ghost_store_knows(const struct crumb_ghost_store *store, uint32_t name)
{
    return crumb_table_find(&store->table, hash_of(store, name)) != CRUMB_NO_SLOT;
}

bool crumb_ghost_store_peek(struct crumb_ghost_store *store, uint32_t name, uint64_t now_ns)
{
    uint64_t hash = hash_of(store, name);
    uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT)
        return false;
    struct crumb_policy *policy = &store->policy;
    crumb_policy_advance(policy, &store->pace, now_ns);
    uint64_t word = *crumb_slot_word(&store->table, slot);
    return (policy->ops->settle(policy, word, crumb_tag(hash)) & CRUMB_WORD_STORED) != 0;
}

bool crumb_ghost_store_next(struct crumb_ghost_store *store, uint64_t now_ns, uint64_t *cursor,
                            uint32_t *name)
{
    while (*cursor < store->table.slot_count) {
        uint32_t slot = (uint32_t)(*cursor)++;
        *name = store->names[slot];
        if (crumb_slot_chunk(&store->table, slot) != 0 &&
            crumb_ghost_store_peek(store, *name, now_ns))
            return true;
    }
    return false;
}

static uint64_t filed_rank(void *store, uint32_t slot)
{
    return rank_of(store, slot);
}

static void evict(struct crumb_ghost_store *store)
{
    uint32_t slot = is_ordered(store) ? crumb_order_take(&store->order, filed_rank, store)
                                      : crumb_lowest_of_sample(&store->table, &store->policy, true,
                                                               &store->object_hand);
    store->totals.surplus += crumb_surplus_of(&store->table, &store->policy, slot);
    empty(store, slot);
}

static bool has_room(const struct crumb_ghost_store *store, uint32_t size_bytes)
{
    return store->objects < store->most_objects &&
           size_bytes <= store->most_bytes - store->size_bytes;
}

static bool make_room_for_object(struct crumb_ghost_store *store, uint32_t size_bytes)
{
    if (store->most_objects == 0 || size_bytes > store->most_bytes)
        return false;
    if (!has_room(store, size_bytes))
        sweep_if_due(store);
    while (!has_room(store, size_bytes))
        evict(store);
    return true;
}

void crumb_ghost_store_offer_sized(struct crumb_ghost_store *store, uint32_t name,
                                   uint32_t size_bytes, uint64_t now_ns)
{
    size_bytes = CRUMB_MIN(size_bytes, UINT32_MAX - 1);
    uint64_t hash = hash_of(store, name);
    uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT)
        return;
    struct crumb_policy *policy = &store->policy;
    crumb_policy_advance(policy, &store->pace, now_ns);
    uint64_t *word = crumb_slot_word(&store->table, slot);
    uint64_t next = policy->ops->offer(policy, *word, crumb_tag(hash));
    if ((next & CRUMB_WORD_STORED) == 0)
        return;
    if (crumb_slot_chunk(&store->table, slot) == 0) {
        if (!make_room_for_object(store, size_bytes))
            return;
        fill(store, slot, size_bytes);
    }
    *word = next;
    store->totals.stored++;
}

struct crumb_store_config crumb_ghost_store_held(const struct crumb_ghost_store *store)
{
    return (struct crumb_store_config){
        .size_bytes = store->size_bytes, .objects = store->objects, .counters = store->counters};
}

bool crumb_ghost_store_limit(struct crumb_ghost_store *store, uint32_t last_name, uint32_t objects)
{
    bool moves = objects > store->most_objects && is_ordered(store); /* its order needs room */
    for (uint32_t slot = 0; last_name < store->last_name && slot < store->table.slot_count;
         slot++) {
        if (crumb_slot_tag(&store->table, slot) == 0 || store->names[slot] <= last_name)
            continue;
        if (crumb_slot_chunk(&store->table, slot) != 0)
            empty(store, slot);
        forget(store, slot);
        moves = is_ordered(store); /* its order lists the slot */
    }
    store->last_name = last_name;
    store->most_objects = CRUMB_MAX(store->most_objects, objects);
    if (moves && !resize(store, store->room))
        return false;
    store->most_objects = objects;
    while (store->objects > objects)
        evict(store);
    return true;
}

void crumb_ghost_store_steer(struct crumb_ghost_store *store, struct crumb_recency recency)
{
    crumb_steering_free(store->steering);
    store->steering = NULL;
    store->totals.recency = recency;
}

void crumb_ghost_store_set_rate(struct crumb_ghost_store *store, double rate, uint64_t now_ns)
{
    store->pace = crumb_pace_change(&store->pace, now_ns, rate);
}
