/* Rewriting a worker's words for another policy. */
#include "dataplane/worker/output/handoff.h"
#include "rewrite.h"

#include <crumb/store/evict.h>
#include <crumb/worker/conversion.h>

#include <stdlib.h>

/* One step looks at no more than this, counting a pin, a group of 64 slots or a counter as one. */
#define BUDGET 512
/* On the word of a name that the new policy pins, until it is rewritten. No policy's gets so high.
 */
#define TO_BE_PINNED (UINT64_C(1) << 63)

struct crumb_conversion {
    struct crumb_policy_config from;
    uint64_t phase;   /* at which the old policy ends and the new begins */
    bool started;     /* no thread writes a word by the old policy any more */
    unsigned working; /* the workers that have not finished */
    /* Each worker's own. It runs over the pins, the groups of slots, and the pins again. */
    uint32_t cursors[CRUMB_MAX_WORKERS];
    uint32_t groups[CRUMB_MAX_WORKERS]; /* as of the start, since new pins may make a table grow */
    uint32_t pin_count;
    uint64_t pins[]; /* their hashes */
};

bool crumb_reject_pins(const struct crumb_policy_config *policy, struct crumb_error *error)
{
    return crumb_reject(
        error, "the %u names of policy.names do not fit the counter table; raise store.counters",
        policy->pin_count);
}

static bool hash_pins(struct crumb_conversion *conversion, const struct crumb_dataplane *plane,
                      const struct crumb_policy_config *policy, struct crumb_error *error)
{
    uint64_t owned[CRUMB_MAX_WORKERS] = {0};
    for (uint32_t i = 0; i < policy->pin_count; i++) {
        conversion->pins[i] = crumb_hash(&plane->key, policy->pins[i].name);
        unsigned owner = crumb_hash_owner(conversion->pins[i], plane->worker_count);
        if (++owned[owner] > crumb_store_most_counters(&plane->stores[owner]))
            return crumb_reject_pins(policy, error);
    }
    return true;
}

static void place_orders(struct crumb_dataplane *plane)
{
    for (unsigned i = 0; i < plane->worker_count; i++)
        crumb_store_place_order(&plane->stores[i], &plane->order_memory);
}

/* A router that did not start with an ordered policy has no memory for one. */
static bool reserve_orders(struct crumb_dataplane *plane, struct crumb_error *error)
{
    if (plane->stores[0].order.entries != NULL)
        return true;
    plane->order_memory = (struct crumb_memory){0};
    place_orders(plane);
    if (!crumb_memory_map(&plane->order_memory, false, error))
        return false;
    place_orders(plane);
    return true;
}

struct crumb_conversion *crumb_conversion_create(struct crumb_dataplane *plane,
                                                 const struct crumb_policy_config *policy,
                                                 uint64_t now_ns, struct crumb_error *error)
{
    struct crumb_conversion *conversion =
        calloc(1, sizeof(*conversion) + policy->pin_count * sizeof(conversion->pins[0]));
    if (conversion == NULL) {
        crumb_fail(error, "no memory to change the policy");
        return NULL;
    }
    conversion->from = plane->settings->policy;
    conversion->phase = crumb_pace_phase(&plane->settings->pace, now_ns);
    conversion->working = plane->worker_count;
    conversion->pin_count = policy->pin_count;
    if (hash_pins(conversion, plane, policy, error) &&
        (!crumb_policy_ops_of(policy->kind)->ordered || reserve_orders(plane, error)))
        return conversion;
    free(conversion);
    return NULL;
}

void crumb_conversion_start(struct crumb_conversion *conversion, struct crumb_dataplane *plane)
{
    __atomic_store_n(&conversion->started, true, __ATOMIC_RELEASE);
    crumb_dataplane_wake(plane);
}

bool crumb_conversion_is_done(const struct crumb_conversion *conversion)
{
    return __atomic_load_n(&conversion->working, __ATOMIC_ACQUIRE) == 0;
}

void crumb_conversion_free(struct crumb_conversion *conversion)
{
    free(conversion);
}

static void start_policy(const struct crumb_worker *worker, struct crumb_policy *policy)
{
    crumb_policy_init(policy, &worker->settings->policy, worker->plane->policy_seed);
    crumb_policy_start_at(policy, worker->settings->policy_phase);
    policy->now_ns = worker->lcore.now_ns;
}

void crumb_follow_policy(struct crumb_worker *worker)
{
    if (worker->settings->conversion != NULL) {
        crumb_policy_hold(&worker->policy);
        return;
    }
    start_policy(worker, &worker->policy);
    worker->policy_edition = worker->settings->policy_edition;
}

static void mark_pin(struct crumb_store *store, uint64_t hash)
{
    uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT)
        return;
    uint64_t *word = crumb_slot_word(&store->table, slot);
    CRUMB_POKE(*word, CRUMB_PEEK(*word) | TO_BE_PINNED);
}

static void convert_slot(struct crumb_store *store, struct crumb_policy *from,
                         struct crumb_policy *to, uint32_t slot)
{
    uint32_t tag = crumb_slot_tag(&store->table, slot);
    uint64_t word = CRUMB_PEEK(*crumb_slot_word(&store->table, slot));
    word = (word & TO_BE_PINNED) != 0 ? CRUMB_WORD_PINNED | (word & CRUMB_WORD_STORED)
                                      : crumb_policy_convert(from, to, word, tag);
    CRUMB_POKE(*crumb_slot_word(&store->table, slot), word);
    if ((word & CRUMB_WORD_STORED) == 0)
        crumb_store_lapse(store, slot, word);
    else if (to->ops->ordered)
        crumb_order_add(&store->order, slot, to->ops->rank(to, word, tag));
}

/* Returns its cost, or 0 if it must wait for retired objects to be reclaimed. */
static unsigned convert_group(struct crumb_store *store, struct crumb_policy *from,
                              struct crumb_policy *to, uint32_t group)
{
    if (store->retired_end - store->freed + 64 > CRUMB_RETIRED_OBJECTS)
        return 0;
    if (group == 0)
        store->order.count = 0;
    unsigned looked = 1;
    for (uint64_t used = store->table.bits[group].used; used != 0; used &= used - 1, looked++)
        convert_slot(store, from, to, group * 64 + (uint32_t)__builtin_ctzll(used));
    return looked;
}

/* Pins are marked before the slots are rewritten, and added after, when there is room for them. */
static void take_pin(struct crumb_worker *worker, uint64_t hash, bool slots_are_done)
{
    if (crumb_store_of(worker->plane, hash) != worker->store)
        return;
    if (!slots_are_done)
        mark_pin(worker->store, hash);
    else if (!crumb_store_pin(worker->store, hash))
        crumb_worker_count(worker, CRUMB_STAT_COUNTERS_DROPPED);
}

unsigned crumb_convert(struct crumb_worker *worker)
{
    struct crumb_conversion *conversion = worker->settings->conversion;
    uint32_t *cursor = &conversion->cursors[worker->lcore.index];
    uint32_t pins = conversion->pin_count;
    if (*cursor == 0)
        conversion->groups[worker->lcore.index] = worker->store->table.slot_count / 64;
    uint32_t slots_end = pins + conversion->groups[worker->lcore.index];
    if (!__atomic_load_n(&conversion->started, __ATOMIC_ACQUIRE) || *cursor == slots_end + pins)
        return 0;

    /* The worker's policy still has the clocks that the old words go by. */
    struct crumb_policy *from = &worker->policy;
    from->config = conversion->from;
    from->ops = crumb_policy_ops_of(from->config.kind);
    from->phase = conversion->phase;
    struct crumb_policy to;
    start_policy(worker, &to);
    for (unsigned looked = 0; looked < BUDGET && *cursor < slots_end + pins; ++*cursor) {
        unsigned cost = 1;
        if (*cursor < pins)
            take_pin(worker, conversion->pins[*cursor], false);
        else if (*cursor < slots_end)
            cost = convert_group(worker->store, from, &to, *cursor - pins);
        else
            take_pin(worker, conversion->pins[*cursor - slots_end], true);
        if (cost == 0)
            break;
        looked += cost;
    }
    crumb_policy_hold(from);
    if (*cursor == slots_end + pins &&
        __atomic_sub_fetch(&conversion->working, 1, __ATOMIC_RELEASE) == 0)
        crumb_wake_thread(worker->plane, worker->plane->worker_count);
    return 1;
}
