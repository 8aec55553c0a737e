#include <crumb/policy/kinds/kinds.h>

const struct crumb_policy_ops *crumb_policy_ops_of(enum crumb_policy_kind kind)
{
    static const struct crumb_policy_ops *const ops[] = {
        [CRUMB_POLICY_COUNTER] = &crumb_counter_ops,
        [CRUMB_POLICY_LRU] = &crumb_lru_ops,
        [CRUMB_POLICY_TTL] = &crumb_ttl_ops,
        [CRUMB_POLICY_STATIC] = &crumb_static_ops,
    };
    return ops[kind];
}
