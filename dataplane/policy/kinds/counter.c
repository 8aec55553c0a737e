#include <crumb/policy/kinds/counter.h>
#include <crumb/policy/kinds/kinds.h>

void crumb_poisson_catch_up(struct crumb_poisson_clock *clock, uint64_t phase)
{
    while (clock->next_phase <= phase) {
        clock->ticks++;
        clock->next_phase +=
            (uint64_t)llround(crumb_random_exponential(&clock->random, 1 << CRUMB_PHASE_BITS));
    }
}

static uint64_t settle(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    uint64_t value = crumb_counter_value(word, crumb_counter_ticks(policy, tag));
    if (value == 0)
        return 0;
    return (word & ~(CRUMB_WORD_STORED | CRUMB_WORD_ADMITTED)) |
           crumb_counter_flags(policy, word, value);
}

static uint64_t request(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    return crumb_counter_request(policy, word, tag);
}

static uint64_t offer(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    word = settle(policy, word, tag);
    return (word & CRUMB_WORD_ADMITTED) != 0 ? word | CRUMB_WORD_STORED : word;
}

static uint64_t rank(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    return crumb_counter_rank(policy, word, tag);
}

const struct crumb_policy_ops crumb_counter_ops = {settle, request, offer, rank, .ordered = false};
