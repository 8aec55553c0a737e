/* A reinforced counter as its definition reads, for comparison with the real one. */
#pragma once

#include <crumb/policy/policy.h>

struct plain_counter {
    uint32_t value;
    bool admitted;
    bool stored;
};

/* Returns whether the request is a hit. */
static inline bool plain_request(struct plain_counter *counter,
                                 const struct crumb_policy_config *config)
{
    if (counter->value < config->cap)
        counter->value++;
    if (counter->value == config->upper)
        counter->admitted = true;
    return counter->stored;
}

static inline void plain_tick(struct plain_counter *counter,
                              const struct crumb_policy_config *config)
{
    if (counter->value > 0)
        counter->value--;
    if (counter->value == config->lower)
        counter->admitted = counter->stored = false;
}
