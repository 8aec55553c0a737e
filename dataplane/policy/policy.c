#include "counter.h"

void crumb_policy_init(struct crumb_policy *policy, const struct crumb_policy_config *config,
                       uint64_t seed)
{
    *policy = (struct crumb_policy){.ops = &crumb_counter_ops, .config = *config};
    struct crumb_random seeds = {crumb_mix(seed)};
    for (size_t i = 0; i < CRUMB_POISSON_CLOCKS; i++)
        policy->clocks[i].random.state = crumb_random_next(&seeds);
}
