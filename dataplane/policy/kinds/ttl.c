/* A timer for each name (Azimdoost, Westphal and Sadjadpour). A word holds the phase at which it
 * runs out, and the ttl is one tick. */
#include <crumb/policy/kinds/kinds.h>

#define TTL_PHASE (1 << CRUMB_PHASE_BITS)

/* What is left of the timer. */
static uint64_t rank(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    (void)tag;
    uint64_t end = word >> CRUMB_WORD_FLAG_BITS;
    return end > policy->phase ? end - policy->phase : 0;
}

static uint64_t settle(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    return rank(policy, word, tag) > 0 ? word : 0;
}

static uint64_t request(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    word = settle(policy, word, tag);
    uint64_t length = TTL_PHASE;
    if (policy->config.timer == CRUMB_TIMER_EXPONENTIAL) {
        /* It has no memory, so drawing again at a request would change nothing. */
        if (word != 0)
            return word;
        struct crumb_random random = {crumb_mix(policy->seed + tag) ^ policy->phase};
        length = 1 + (uint64_t)crumb_random_exponential(&random, TTL_PHASE);
    }
    return (policy->phase + length) << CRUMB_WORD_FLAG_BITS | CRUMB_WORD_ADMITTED |
           (word & CRUMB_WORD_STORED);
}

static uint64_t offer(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    return settle(policy, word, tag) != 0 ? word | CRUMB_WORD_STORED : 0;
}

const struct crumb_policy_ops crumb_ttl_ops = {settle, request, offer, rank, .ordered = false};
