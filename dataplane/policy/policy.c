#include <crumb/policy/policy.h>

void crumb_policy_init(struct crumb_policy *policy, const struct crumb_policy_config *config,
                       uint64_t seed)
{
    *policy = (struct crumb_policy){
        .ops = crumb_policy_ops_of(config->kind), .config = *config, .seed = crumb_mix(~seed)};
    struct crumb_random seeds = {crumb_mix(seed)};
    for (size_t i = 0; i < CRUMB_POISSON_CLOCKS; i++)
        policy->clocks[i].random.state = crumb_random_next(&seeds);
}

bool crumb_policy_acts_alike(const struct crumb_policy_config *a,
                             const struct crumb_policy_config *b)
{
    return a->kind == b->kind && a->upper == b->upper && a->lower == b->lower && a->cap == b->cap &&
           a->decay == b->decay && a->timer == b->timer;
}
