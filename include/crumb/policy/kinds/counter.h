/* Reinforced counters. A word holds the tick at which its counter reaches zero, so decay is one
 * subtraction. These are inline because the default policy is on the hit path.
 *
 * While the policy has a recency, a word also holds a stamp: the phase of its last request, which
 * wraps round after 16 ticks. Otherwise the stamp is 0, so a name at the cap needs no write. */
#pragma once

#include <crumb/policy/policy.h>

void crumb_poisson_catch_up(struct crumb_poisson_clock *clock, uint64_t phase);

#define CRUMB_PHASE_FRACTION ((1U << CRUMB_PHASE_BITS) - 1)
#define CRUMB_STAMP_BITS 14
#define CRUMB_STAMP_MASK ((1U << CRUMB_STAMP_BITS) - 1)
#define CRUMB_ZERO_TICK_SHIFT (CRUMB_WORD_FLAG_BITS + CRUMB_STAMP_BITS)
/* A thread whose clock is ahead by up to this may have written a stamp. */
#define CRUMB_STAMP_SKEW (CRUMB_STAMPS_PER_TICK / 4)
#define CRUMB_RECENT_RANK (1U << 30) /* above that of any count */

static CRUMB_INLINE uint64_t crumb_periodic_ticks(const struct crumb_policy *policy, uint32_t tag)
{
    return (policy->phase + (tag & CRUMB_PHASE_FRACTION)) >> CRUMB_PHASE_BITS;
}

/* The ticks so far on the name's clock. Names tick at different moments, as if each had a timer. */
static CRUMB_INLINE uint64_t crumb_counter_ticks(struct crumb_policy *policy, uint32_t tag)
{
    if (CRUMB_LIKELY(policy->config.decay == CRUMB_DECAY_PERIODIC))
        return crumb_periodic_ticks(policy, tag);
    struct crumb_poisson_clock *clock = &policy->clocks[tag % CRUMB_POISSON_CLOCKS];
    if (clock->next_phase <= policy->phase)
        crumb_poisson_catch_up(clock, policy->phase);
    return clock->ticks;
}

static CRUMB_INLINE uint64_t crumb_counter_value(uint64_t word, uint64_t ticks)
{
    uint64_t zero_tick = word >> CRUMB_ZERO_TICK_SHIFT;
    return zero_tick > ticks ? zero_tick - ticks : 0;
}

static CRUMB_INLINE uint32_t crumb_stamp_now(const struct crumb_policy *policy)
{
    uint32_t stamp = (uint32_t)(policy->phase / ((1 << CRUMB_PHASE_BITS) / CRUMB_STAMPS_PER_TICK));
    return CRUMB_MAX(stamp & CRUMB_STAMP_MASK, 1U);
}

/* The stamps since the word's last request, or more than any window if it has no stamp. */
static CRUMB_INLINE int32_t crumb_counter_age(const struct crumb_policy *policy, uint64_t word)
{
    uint32_t stamp = (uint32_t)(word >> CRUMB_WORD_FLAG_BITS) & CRUMB_STAMP_MASK;
    uint32_t skewed = (crumb_stamp_now(policy) + CRUMB_STAMP_SKEW - stamp) & CRUMB_STAMP_MASK;
    return stamp != 0 ? (int32_t)skewed - CRUMB_STAMP_SKEW : INT32_MAX;
}

/* Under a recency, the word after a request that finds a name admitted, or admits it, without its
 * flags. The counter is left at least 2 above `lower`, so that the very next tick cannot evict. */
static CRUMB_INLINE uint64_t crumb_recent_request(const struct crumb_policy *policy, uint64_t word,
                                                  uint64_t ticks)
{
    bool in_burst = (word & CRUMB_WORD_ADMITTED) != 0 &&
                    crumb_counter_age(policy, word) < policy->recency.burst;
    uint64_t value =
        CRUMB_MAX(crumb_counter_value(word, ticks) + !in_burst, (uint64_t)policy->config.lower + 2);
    return (ticks + CRUMB_MIN(value, policy->config.cap)) << CRUMB_ZERO_TICK_SHIFT |
           crumb_stamp_now(policy) << CRUMB_WORD_FLAG_BITS;
}

/* Lifts the rank that a word has by its count above all such ranks, if its request was recent. */
static CRUMB_INLINE uint64_t crumb_recent_rank(const struct crumb_policy *policy, uint64_t word,
                                               uint64_t rank)
{
    if (CRUMB_LIKELY(policy->recency.window == 0))
        return rank;
    int32_t age = crumb_counter_age(policy, word);
    return rank != 0 && age < policy->recency.window ? CRUMB_RECENT_RANK - (uint32_t)age : rank;
}

/* Between requests a counter only falls. So if it is above `lower` now, it has been since the word
 * was written, and the flags still hold. */
static CRUMB_INLINE uint64_t crumb_counter_flags(const struct crumb_policy *policy, uint64_t word,
                                                 uint64_t value)
{
    return value > policy->config.lower ? word & (CRUMB_WORD_STORED | CRUMB_WORD_ADMITTED) : 0;
}

static CRUMB_INLINE uint64_t crumb_counter_request(struct crumb_policy *policy, uint64_t word,
                                                   uint32_t tag)
{
    uint64_t ticks = crumb_counter_ticks(policy, tag);
    uint64_t value = crumb_counter_value(word, ticks);
    uint64_t flags = crumb_counter_flags(policy, word, value);
    value = CRUMB_MIN(value + 1, policy->config.cap);
    if (value >= policy->config.upper)
        flags |= CRUMB_WORD_ADMITTED;
    if (CRUMB_UNLIKELY(policy->recency.window != 0) && flags != 0)
        return crumb_recent_request(policy, word, ticks) | flags;
    return (ticks + value) << CRUMB_ZERO_TICK_SHIFT | flags;
}

/* crumb_counter_request for the usual hit: of the counter policy with periodic decay, on a name
 * that is admitted and stored. False for anything else. */
static CRUMB_INLINE bool crumb_counter_hit(struct crumb_policy *policy, uint64_t word, uint32_t tag,
                                           uint64_t *next)
{
    static_assert(CRUMB_POLICY_COUNTER == 0 && CRUMB_DECAY_PERIODIC == 0, "one test for both");
    if (CRUMB_UNLIKELY(((unsigned)policy->config.kind | (unsigned)policy->config.decay) != 0) ||
        CRUMB_UNLIKELY((~word & CRUMB_WORD_FLAGS) != 0))
        return false;
    uint64_t ticks = crumb_periodic_ticks(policy, tag);
    uint64_t zero_tick = word >> CRUMB_ZERO_TICK_SHIFT;
    *next = (CRUMB_MIN(zero_tick + 1, ticks + policy->config.cap) << CRUMB_ZERO_TICK_SHIFT) +
            CRUMB_WORD_FLAGS;
    if (CRUMB_UNLIKELY(policy->recency.window != 0))
        *next = crumb_recent_request(policy, word, ticks) | CRUMB_WORD_FLAGS;
    return zero_tick > ticks + policy->config.lower;
}

/* The counter, and among equal ones the time to the next periodic tick. */
static CRUMB_INLINE uint64_t crumb_counter_rank(struct crumb_policy *policy, uint64_t word,
                                                uint32_t tag)
{
    uint64_t value = crumb_counter_value(word, crumb_counter_ticks(policy, tag));
    uint64_t since_tick = (policy->phase + tag) & CRUMB_PHASE_FRACTION;
    return value == 0 ? 0
                      : crumb_recent_rank(policy, word, (value << CRUMB_PHASE_BITS) - since_tick);
}

/* crumb_counter_rank under periodic decay, where it is the phase that is left until zero. */
static CRUMB_INLINE uint64_t crumb_periodic_rank(const struct crumb_policy *policy, uint64_t word,
                                                 uint32_t tag)
{
    uint64_t zero_phase = word >> CRUMB_ZERO_TICK_SHIFT << CRUMB_PHASE_BITS;
    uint64_t phase = policy->phase + (tag & CRUMB_PHASE_FRACTION);
    return crumb_recent_rank(policy, word, CRUMB_MAX(zero_phase, phase) - phase);
}
