/* Least recently used. A word holds the time of the name's last request, so a hit moves nothing in
 * any list. It is admitted from a miss until the content comes. */
#include <crumb/base/limits.h>
#include <crumb/policy/kinds/kinds.h>

static uint64_t rank(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    (void)policy;
    (void)tag;
    return word >> CRUMB_WORD_FLAG_BITS;
}

static uint64_t settle(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    bool awaited = (word & CRUMB_WORD_ADMITTED) != 0 &&
                   rank(policy, word, tag) + CRUMB_MAX_WAIT_MS * CRUMB_MS >= policy->now_ns;
    return awaited || (word & CRUMB_WORD_STORED) != 0 ? word : 0;
}

static uint64_t request(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    /* Requests at one instant keep their order, and a thread whose clock is behind another's never
     * makes a name older. */
    policy->stamp = CRUMB_MAX(policy->stamp + 1, policy->now_ns);
    uint64_t stamp = CRUMB_MAX(policy->stamp, rank(policy, word, tag));
    uint64_t flag = (word & CRUMB_WORD_STORED) != 0 ? CRUMB_WORD_STORED : CRUMB_WORD_ADMITTED;
    return stamp << CRUMB_WORD_FLAG_BITS | flag;
}

static uint64_t offer(struct crumb_policy *policy, uint64_t word, uint32_t tag)
{
    (void)policy;
    (void)tag;
    return word == 0 ? 0 : (word & ~CRUMB_WORD_FLAGS) | CRUMB_WORD_STORED;
}

const struct crumb_policy_ops crumb_lru_ops = {settle, request, offer, rank, .ordered = true};
