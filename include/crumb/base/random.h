/* Seeded pseudo-random numbers (SplitMix64). The state is a value, so every run can be repeated. */
#pragma once

#include <math.h>
#include <stdint.h>

struct crumb_random {
    uint64_t state;
};

/* A bijection that spreads any change of its input over all 64 bits. */
static inline uint64_t crumb_mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
    return x ^ (x >> 31);
}

/* The state after `draws` more numbers. */
static inline struct crumb_random crumb_random_after(struct crumb_random random, uint64_t draws)
{
    return (struct crumb_random){random.state + draws * UINT64_C(0x9e3779b97f4a7c15)};
}

static inline uint64_t crumb_random_next(struct crumb_random *random)
{
    *random = crumb_random_after(*random, 1);
    return crumb_mix(random->state);
}

/* Uniform on 0 .. bound - 1. */
static inline uint32_t crumb_random_below(struct crumb_random *random, uint32_t bound)
{
    return (uint32_t)(((crumb_random_next(random) >> 32) * bound) >> 32);
}

/* Uniform on [0, 1). */
static inline double crumb_random_unit(struct crumb_random *random)
{
    return (double)(crumb_random_next(random) >> 11) * 0x1p-53;
}

static inline double crumb_random_exponential(struct crumb_random *random, double mean)
{
    return -mean * log(1.0 - crumb_random_unit(random));
}
