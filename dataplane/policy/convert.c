/* Carrying words over to another policy. Only CRUMB_WORD_STORED means the same to every kind. */
#include <crumb/policy/kinds/counter.h>
#include <crumb/policy/policy.h>

void crumb_policy_start_at(struct crumb_policy *policy, uint64_t phase)
{
    policy->phase = phase;
    for (size_t i = 0; i < CRUMB_POISSON_CLOCKS; i++)
        policy->clocks[i].next_phase = phase;
}

/* A counter keeps its value. Stored content that this would evict counts as just admitted. */
static uint64_t as_counter(struct crumb_policy *from, struct crumb_policy *to, uint64_t word,
                           uint32_t tag)
{
    bool stored = (word & CRUMB_WORD_STORED) != 0;
    uint64_t value = from->config.kind == CRUMB_POLICY_COUNTER
                         ? crumb_counter_value(word, crumb_counter_ticks(from, tag))
                         : 0;
    value = CRUMB_MIN(value, to->config.cap);
    if (stored && value <= to->config.lower)
        value = to->config.upper;
    if (value == 0)
        return 0;
    uint64_t admitted = value >= to->config.upper ? CRUMB_WORD_ADMITTED : 0;
    return (crumb_counter_ticks(to, tag) + value) << CRUMB_ZERO_TICK_SHIFT |
           (stored ? CRUMB_WORD_FLAGS : admitted);
}

uint64_t crumb_policy_convert(struct crumb_policy *from, struct crumb_policy *to, uint64_t word,
                              uint32_t tag)
{
    word = from->ops->settle(from, word, tag);
    if (to->config.kind == CRUMB_POLICY_COUNTER)
        return as_counter(from, to, word, tag);
    if ((word & CRUMB_WORD_STORED) == 0)
        return 0;
    /* LRU takes the old ranks as times long past, and so first evicts what the old policy would. */
    if (to->config.kind == CRUMB_POLICY_LRU)
        return CRUMB_MIN(from->ops->rank(from, word, tag), to->now_ns) << CRUMB_WORD_FLAG_BITS |
               CRUMB_WORD_STORED;
    return to->ops->offer(to, to->ops->request(to, 0, tag), tag);
}
