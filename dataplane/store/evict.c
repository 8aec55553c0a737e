/* Taking counters and content out of the store: eviction, the sweep, and reclaiming memory. */
#include <crumb/base/memory/prefetch.h>
#include <crumb/policy/kinds/kinds.h>
#include <crumb/store/evict.h>

#include <rte_rcu_qsbr.h>

/* The sweep goes round in a quarter of a tick, within these times. A large table takes longer, so
 * that sweeping stays near a hundredth of a core. Decay is exact without it: it only frees. */
#define SWEEP_LEAST_NS (50 * CRUMB_MS)
#define SWEEP_MOST_NS CRUMB_SECOND
#define SWEEP_NS_PER_COUNTER 1000
/* One call looks at no more than this, counting a group of 64 slots or a counter as one. */
#define SWEEP_BUDGET 256
/* Retired chunks that are kept at hand after their grace period. */
#define KEPT_RIPE (2 * CRUMB_BURST)
/* A chunk is prefetched this many objects before its use. */
#define CHUNKS_AHEAD 3

void crumb_store_report(const struct crumb_store *store)
{
    CRUMB_POKE(store->stats->values[CRUMB_GAUGE_STORE_OBJECTS], store->held.objects);
    CRUMB_POKE(store->stats->values[CRUMB_GAUGE_STORE_BYTES], store->held.size_bytes);
    CRUMB_POKE(store->stats->values[CRUMB_GAUGE_COUNTERS], store->held.counters);
}

void crumb_store_replace(struct crumb_store *store, uint32_t slot, uint32_t chunk)
{
    uint32_t old = crumb_slot_chunk(&store->table, slot);
    crumb_table_fill(&store->table, slot, chunk);
    if (old != 0) {
        store->retired[store->retired_end++ % CRUMB_RETIRED_OBJECTS] = old;
        store->held.objects--;
        store->held.size_bytes -= crumb_arena_cost_of(&store->arena, old);
    }
    if (chunk != 0) {
        store->held.objects++;
        store->held.size_bytes += crumb_arena_cost_of(&store->arena, chunk);
    }
    crumb_store_report(store);
}

static void remove_counter(struct crumb_store *store, uint32_t slot)
{
    crumb_table_remove(&store->table, slot);
    store->held.counters--;
    crumb_store_report(store);
}

struct ranking {
    const struct crumb_table *table;
    struct crumb_policy *policy;
};

/* A slot of the order that has no content is one whose name has moved, and comes first. */
static uint64_t rank_in_order(void *context, uint32_t slot)
{
    const struct ranking *ranking = context;
    const uint64_t word = CRUMB_PEEK(*crumb_slot_word(ranking->table, slot));
    return crumb_slot_chunk(ranking->table, slot) != 0
               ? ranking->policy->ops->rank(ranking->policy, word,
                                            crumb_slot_tag(ranking->table, slot))
               : 0;
}

/* These ranks are small, so there is room for the slot below them. */
static CRUMB_INLINE uint32_t lowest_periodic(const struct crumb_table *table,
                                             const struct crumb_policy *policy,
                                             const uint32_t *slots, unsigned count)
{
    static_assert(CRUMB_MAX_CAP < 1 << (31 - CRUMB_PHASE_BITS), "a rank fits 32 bits");
    uint64_t lowest = UINT64_MAX;
#pragma GCC unroll 8
    for (unsigned i = 0; i < count; i++) {
        const uint64_t word = CRUMB_PEEK(*crumb_slot_word(table, slots[i]));
        lowest = CRUMB_MIN(
            crumb_periodic_rank(policy, word, crumb_slot_tag(table, slots[i])) << 32 | slots[i],
            lowest);
    }
    return (uint32_t)lowest;
}

uint32_t crumb_lowest_of_sample(const struct crumb_table *table, struct crumb_policy *policy,
                                bool filled, uint32_t *hand)
{
    uint32_t slots[CRUMB_RECENCY_EVICTION_SAMPLE];
    const unsigned count = crumb_table_next_slots(
        table, filled, hand, filled ? crumb_eviction_sample(policy) : CRUMB_EVICTION_SAMPLE, slots);
    if (CRUMB_LIKELY(policy->ops == &crumb_counter_ops &&
                     policy->config.decay == CRUMB_DECAY_PERIODIC)) {
        /* The usual case is compiled apart, with no loop and no test for recency. */
        if (CRUMB_LIKELY(count == CRUMB_EVICTION_SAMPLE && policy->recency.window == 0))
            return lowest_periodic(table, policy, slots, CRUMB_EVICTION_SAMPLE);
        return lowest_periodic(table, policy, slots, count);
    }
    uint64_t lowest_rank = UINT64_MAX;
    uint32_t lowest = CRUMB_NO_SLOT;
    for (unsigned i = 0; i < count; i++) {
        const uint64_t rank = policy->ops->rank(
            policy, CRUMB_PEEK(*crumb_slot_word(table, slots[i])), crumb_slot_tag(table, slots[i]));
        /* Which is lowest is a matter of chance, so a branch here would be mispredicted. */
        lowest ^= (lowest ^ slots[i]) & -(uint32_t)(rank < lowest_rank);
        lowest_rank = CRUMB_MIN(rank, lowest_rank);
    }
    return lowest;
}

uint64_t crumb_surplus_of(const struct crumb_table *table, struct crumb_policy *policy,
                          uint32_t slot)
{
    if (policy->config.kind != CRUMB_POLICY_COUNTER)
        return 0;
    uint64_t value = crumb_counter_value(CRUMB_PEEK(*crumb_slot_word(table, slot)),
                                         crumb_counter_ticks(policy, crumb_slot_tag(table, slot)));
    return value - CRUMB_MIN(value, policy->config.upper);
}

static uint32_t pick_victim(struct crumb_store *store, struct crumb_policy *policy)
{
    if (CRUMB_LIKELY(!policy->ops->ordered))
        return crumb_lowest_of_sample(&store->table, policy, true, &store->object_hand);
    uint32_t slot;
    do
        slot = crumb_order_take(&store->order, rank_in_order,
                                &(struct ranking){&store->table, policy});
    while (crumb_slot_chunk(&store->table, slot) == 0);
    return slot;
}

bool crumb_store_evict_object(struct crumb_store *store, struct crumb_policy *policy)
{
    if (store->held.objects == 0 || !crumb_store_can_retire(store))
        return false;
    const uint32_t slot = pick_victim(store, policy);
    crumb_add(store->stats, CRUMB_STAT_EVICTED_SURPLUS,
              (int64_t)crumb_surplus_of(&store->table, policy, slot));
    /* The name keeps its counter. */
    uint64_t seen = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    while (!crumb_store_swap(store, crumb_slot_word(&store->table, slot), &seen,
                             seen & ~CRUMB_WORD_STORED))
        continue;
    crumb_store_replace(store, slot, 0);
    crumb_count(store->stats, CRUMB_STAT_EVICTED);
    return true;
}

bool crumb_store_drop_counter(struct crumb_store *store, struct crumb_policy *policy)
{
    uint32_t slot = crumb_lowest_of_sample(&store->table, policy, false, &store->counter_hand);
    if (slot == CRUMB_NO_SLOT)
        return false;
    remove_counter(store, slot);
    crumb_count(store->stats, CRUMB_STAT_COUNTERS_DROPPED);
    return true;
}

void crumb_store_compact(struct crumb_store *store)
{
    /* A page that starts to drain must be able to finish. */
    if (store->retired_end - store->freed + CRUMB_ARENA_MAX_PAGE_CHUNKS > CRUMB_RETIRED_OBJECTS)
        return;
    uint32_t chunks[CRUMB_ARENA_MAX_PAGE_CHUNKS];
    unsigned count = crumb_arena_drain(&store->arena, chunks);
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_object *object = crumb_arena_at(&store->arena, chunks[i]);
        uint32_t slot =
            crumb_table_find(&store->table, crumb_hash(store->key, crumb_object_key(object)));
        if (crumb_store_object(store, slot) != object)
            continue; /* retired already */
        size_t size_bytes = crumb_object_size(object);
        uint32_t copy = crumb_arena_take(&store->arena, size_bytes);
        assert(copy != 0);
        memcpy(crumb_arena_at(&store->arena, copy), object, size_bytes);
        crumb_store_replace(store, slot, copy);
    }
}

void crumb_store_lapse(struct crumb_store *store, uint32_t slot, uint64_t word)
{
    if (crumb_slot_chunk(&store->table, slot) != 0) {
        crumb_store_replace(store, slot, 0);
        crumb_count(store->stats, CRUMB_STAT_DECAYED);
    }
    if (word == 0)
        remove_counter(store, slot);
}

static void sweep_slot(struct crumb_store *store, struct crumb_policy *policy, uint32_t slot)
{
    uint64_t seen = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    uint64_t word;
    if (crumb_counter_hit(policy, seen, crumb_slot_tag(&store->table, slot), &word))
        return; /* it could be served, so it stays */
    word = policy->ops->settle(policy, seen, crumb_slot_tag(&store->table, slot));
    bool filled = crumb_slot_chunk(&store->table, slot) != 0;
    if ((word & CRUMB_WORD_STORED) != 0 || (filled && !crumb_store_can_retire(store)))
        return;
    /* A reader whose clock is a moment behind may have counted a hit since: then the name stays. */
    if (crumb_store_swap(store, crumb_slot_word(&store->table, slot), &seen, word))
        crumb_store_lapse(store, slot, word);
}

static unsigned sweep_group(struct crumb_store *store, struct crumb_policy *policy, uint32_t group)
{
    unsigned looked = 1;
    for (uint64_t used = store->table.bits[group].used; used != 0; used &= used - 1, looked++)
        sweep_slot(store, policy, group * 64 + (uint32_t)__builtin_ctzll(used));
    return looked;
}

double crumb_sweep_round_ns(double rate, uint64_t counters)
{
    double round_ns = 0.25 * (double)CRUMB_SECOND / rate;
    round_ns = CRUMB_MAX(CRUMB_MIN(round_ns, SWEEP_MOST_NS), SWEEP_LEAST_NS);
    return CRUMB_MAX(round_ns, (double)counters * SWEEP_NS_PER_COUNTER);
}

bool crumb_store_sweep_some(struct crumb_store *store, struct crumb_policy *policy)
{
    uint64_t behind_ns = policy->now_ns - store->swept_ns;
    if (behind_ns < 100 * CRUMB_US)
        return false;
    double round_ns = crumb_sweep_round_ns(policy->config.rate, store->held.counters);
    uint32_t groups = store->table.slot_count / 64;
    uint64_t group_ns = (uint64_t)(round_ns / groups) + 1;

    uint64_t due = store->held.counters == 0 ? 0 : CRUMB_MIN(behind_ns / group_ns, groups);
    store->swept_ns = policy->now_ns - behind_ns % group_ns - due * group_ns;
    for (unsigned looked = 0; due > 0 && looked < SWEEP_BUDGET; due--) {
        looked += sweep_group(store, policy, store->sweep_group);
        store->sweep_group = store->sweep_group + 1 < groups ? store->sweep_group + 1 : 0;
        store->swept_ns += group_ns;
    }
    return due > 0;
}

void crumb_store_sweep_all(struct crumb_store *store, struct crumb_policy *policy)
{
    for (uint32_t group = 0; group < store->table.slot_count / 64; group++) {
        sweep_group(store, policy, group);
        crumb_store_reclaim(store);
    }
    store->swept_ns = policy->now_ns;
}

static CRUMB_INLINE uint8_t *retired_at(const struct crumb_store *store, uint32_t place)
{
    return crumb_arena_at(&store->arena, store->retired[place % CRUMB_RETIRED_OBJECTS]);
}

void crumb_store_reclaim(struct crumb_store *store)
{
    while (store->ripe != store->retired_end) {
        if (store->ripe == store->sealed) {
            /* Releases the unpublishing: a reader that has seen this token cannot find them. */
            store->token = rte_rcu_qsbr_start(store->readers);
            store->sealed = store->retired_end;
            /* A reader that comes online fences between saying so and reading. With this fence,
             * either the check sees it online or it sees the slots as they are now. */
            rte_smp_mb();
        }
        if (!rte_rcu_qsbr_check(store->readers, store->token, false))
            return;
        store->ripe = store->sealed;
        while (store->ripe - store->freed > KEPT_RIPE)
            crumb_arena_give(&store->arena, store->retired[store->freed++ % CRUMB_RETIRED_OBJECTS]);
    }
}

const uint8_t *crumb_store_coming_chunk(const struct crumb_store *store, unsigned later)
{
    return later < store->ripe - store->freed ? retired_at(store, store->freed + later) : NULL;
}

uint32_t crumb_store_take_chunk(struct crumb_store *store, size_t size_bytes)
{
    if (store->ripe - store->freed >
        CHUNKS_AHEAD) /* the later object is likely to be of this size too */
        crumb_prefetch_range(retired_at(store, store->freed + CHUNKS_AHEAD), size_bytes);
    while (store->freed != store->ripe) {
        uint32_t chunk = store->retired[store->freed++ % CRUMB_RETIRED_OBJECTS];
        if (crumb_arena_may_reuse(&store->arena, chunk, size_bytes))
            return chunk;
        crumb_arena_give(&store->arena, chunk);
    }
    return crumb_arena_take(&store->arena, size_bytes);
}
