/* Reinforced counters. A word holds the tick at which its counter reaches zero, so decay is one
 * subtraction. These are inline because the default policy is on the hit path. */
#pragma once

#include <crumb/policy/policy.h>

void crumb_poisson_catch_up(struct crumb_poisson_clock *clock, uint64_t phase);

#define CRUMB_PHASE_FRACTION ((1U << CRUMB_PHASE_BITS) - 1)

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
    uint64_t zero_tick = word >> CRUMB_WORD_FLAG_BITS;
    return zero_tick > ticks ? zero_tick - ticks : 0;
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
    return (ticks + value) << CRUMB_WORD_FLAG_BITS | flags;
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
    uint64_t zero_tick = word >> CRUMB_WORD_FLAG_BITS;
    *next = (CRUMB_MIN(zero_tick + 1, ticks + policy->config.cap) << CRUMB_WORD_FLAG_BITS) +
            CRUMB_WORD_FLAGS;
    return zero_tick > ticks + policy->config.lower;
}

/* The counter, and among equal ones the time to the next periodic tick. */
static CRUMB_INLINE uint64_t crumb_counter_rank(struct crumb_policy *policy, uint64_t word,
                                                uint32_t tag)
{
    uint64_t value = crumb_counter_value(word, crumb_counter_ticks(policy, tag));
    uint64_t since_tick = (policy->phase + tag) & CRUMB_PHASE_FRACTION;
    return value == 0 ? 0 : (value << CRUMB_PHASE_BITS) - since_tick;
}

/* crumb_counter_rank under periodic decay, where it is the phase that is left until zero. */
static CRUMB_INLINE uint64_t crumb_periodic_rank(const struct crumb_policy *policy, uint64_t word,
                                                 uint32_t tag)
{
    uint64_t zero_phase = word >> CRUMB_WORD_FLAG_BITS << CRUMB_PHASE_BITS;
    uint64_t phase = policy->phase + (tag & CRUMB_PHASE_FRACTION);
    return CRUMB_MAX(zero_phase, phase) - phase;
}
