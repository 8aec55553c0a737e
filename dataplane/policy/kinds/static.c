/* A fixed list of names. Their words start as CRUMB_WORD_PINNED, and no other word ever leaves 0.
 */
#include <crumb/policy/kinds/kinds.h>

static uint64_t unchanged(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    (void)policy;
    (void)tag;
    return word;
}

static uint64_t offer(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    (void)policy;
    (void)tag;
    return word != 0 ? word | CRUMB_WORD_STORED : 0;
}

const struct crumb_policy_ops crumb_static_ops = {
    .settle = unchanged, .request = unchanged, .offer = offer, .rank = unchanged};

static uint64_t refuse(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    return unchanged(policy, word, tag) & ~CRUMB_WORD_STORED;
}

void crumb_policy_hold(struct crumb_policy *policy)
{
    static const struct crumb_policy_ops ops = {
        .settle = unchanged, .request = unchanged, .offer = refuse, .rank = unchanged};
    policy->ops = &ops;
    policy->config.kind = CRUMB_POLICY_STATIC; /* under which a miss adds no counter */
}
