#include <crumb/store/changes.h>
#include <crumb/store/evict.h>

uint32_t crumb_word_count(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    if (policy->config.kind != CRUMB_POLICY_COUNTER)
        return policy->ops->settle(policy, word, tag) != 0;
    return (uint32_t)crumb_counter_value(word, crumb_counter_ticks(policy, tag));
}

void crumb_store_restore_count(struct crumb_store *store, struct crumb_policy *policy,
                               uint64_t hash, uint32_t count, bool admitted)
{
    if (crumb_table_find(&store->table, hash) == CRUMB_NO_SLOT)
        crumb_store_miss(store, policy, hash, CRUMB_NO_SLOT);
    const uint32_t slot = crumb_table_find(&store->table, hash);
    if (slot == CRUMB_NO_SLOT || policy->config.kind != CRUMB_POLICY_COUNTER)
        return;
    /* The policy may have changed since. */
    uint64_t value = CRUMB_MIN(count, policy->config.cap);
    if (admitted && value <= policy->config.lower)
        value = policy->config.upper;
    const uint64_t ticks = crumb_counter_ticks(policy, crumb_tag(hash));
    uint64_t *word = crumb_slot_word(&store->table, slot);
    uint64_t seen = CRUMB_PEEK(*word), next;
    do {
        const uint64_t now = crumb_counter_value(seen, ticks);
        next = (ticks + CRUMB_MAX(now, value)) << CRUMB_ZERO_TICK_SHIFT |
               crumb_counter_flags(policy, seen, now) |
               (admitted || value >= policy->config.upper ? CRUMB_WORD_ADMITTED : 0);
    } while (!crumb_store_swap(store, word, &seen, next));
}

void crumb_store_erase(struct crumb_store *store, uint32_t slot)
{
    uint64_t *word = crumb_slot_word(&store->table, slot);
    uint64_t seen = CRUMB_PEEK(*word);
    while (!crumb_store_swap(store, word, &seen, seen & ~CRUMB_WORD_STORED))
        continue;
    crumb_store_replace(store, slot, 0);
}
