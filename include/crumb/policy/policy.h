/* What to keep. A policy is a few pure functions on one 64-bit word per name, so the store can
 * apply them with one compare-and-swap, and a simulator can apply them with no store at all.
 *
 * Time enters through crumb_policy_advance. A word needs no write as time passes: it is exact
 * whenever it is read. `tag` is 32 bits of the name's hash, the same at every call for a name. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/config/policy.h>
#include <crumb/base/limits.h>
#include <crumb/base/random.h>

/* The word of a name that nothing is known of is 0. The bits above these are the policy's own. */
#define CRUMB_WORD_STORED UINT64_C(1)   /* the store holds the content, and may serve it */
#define CRUMB_WORD_ADMITTED UINT64_C(2) /* the content is to be kept when it passes */
#define CRUMB_WORD_FLAG_BITS 2
#define CRUMB_WORD_FLAGS (CRUMB_WORD_STORED | CRUMB_WORD_ADMITTED)
/* The word that whoever holds the words gives to each of the static policy's pins, at the start. */
#define CRUMB_WORD_PINNED CRUMB_WORD_ADMITTED

/* Decay is measured in phase: ticks, with 16 bits of fraction. The pace maps time to phase, and is
 * the same for all threads of a router, so a change of rate moves no counter. */
#define CRUMB_PHASE_BITS 16

/* How much a counter's last request weighs beside its count. Only `rate: auto` sets it; with zeros
 * a counter is the paper's. Both times are in stamps. */
struct crumb_recency {
    uint16_t window; /* content that was asked for within this time is evicted last */
    uint16_t burst;  /* a request this soon after the last adds nothing to an admitted counter */
};

#define CRUMB_STAMPS_PER_TICK 1024
#define CRUMB_RECENCY_ALONE UINT16_MAX /* a window that holds every request */

struct crumb_pace {
    uint64_t since_ns;
    uint64_t phase; /* at since_ns */
    double rate;    /* ticks a second */
    uint64_t lease; /* the phase stands still once it has gained this much; 0 for never */
    struct crumb_recency recency;
};

static inline uint64_t crumb_pace_phase(const struct crumb_pace *pace, uint64_t now_ns)
{
    double elapsed_ns = now_ns > pace->since_ns ? (double)(now_ns - pace->since_ns) : 0.0;
    double gain = elapsed_ns * pace->rate * ((1 << CRUMB_PHASE_BITS) / 1e9);
    return pace->phase +
           (pace->lease != 0 && gain > (double)pace->lease ? pace->lease : (uint64_t)gain);
}

/* The pace that carries on from `pace` at `now_ns` with another rate, and no recency. */
static inline struct crumb_pace crumb_pace_change(const struct crumb_pace *pace, uint64_t now_ns,
                                                  double rate)
{
    return (struct crumb_pace){
        .since_ns = now_ns, .phase = crumb_pace_phase(pace, now_ns), .rate = rate};
}

#define CRUMB_POISSON_CLOCKS 256

/* A Poisson process in phase. Copies with the same seed tick alike, so threads need not share. */
struct crumb_poisson_clock {
    uint64_t ticks;
    uint64_t next_phase;
    struct crumb_random random;
};

struct crumb_policy;

struct crumb_policy_ops {
    /* The word as of now: without its flags if the content has lapsed, 0 if all of it has. */
    uint64_t (*settle)(struct crumb_policy *policy, uint64_t word, uint32_t tag);
    /* The word after one more request. The request is a hit if CRUMB_WORD_STORED is still set. */
    uint64_t (*request)(struct crumb_policy *policy, uint64_t word, uint32_t tag);
    /* The word after the content has passed by. It is to be kept if CRUMB_WORD_STORED is set. */
    uint64_t (*offer)(struct crumb_policy *policy, uint64_t word, uint32_t tag);
    /* A full store, or a full table, gives up the lowest rank of a sample. */
    uint64_t (*rank)(struct crumb_policy *policy, uint64_t word, uint32_t tag);
    /* A full store gives up the lowest rank of all instead: see crumb/order.h. Such a policy's
     * ranks never fall, and its content never lapses. */
    bool ordered;
};

/* One thread's copy of a router's policy. */
struct crumb_policy {
    const struct crumb_policy_ops *ops;
    struct crumb_policy_config config;
    uint64_t now_ns;
    uint64_t phase;
    struct crumb_recency recency;
    uint64_t seed;
    uint64_t stamp; /* the last one that LRU gave out */
    struct crumb_poisson_clock clocks[CRUMB_POISSON_CLOCKS];
};

const struct crumb_policy_ops *crumb_policy_ops_of(enum crumb_policy_kind kind);

/* Whether two policies differ in no more than their rates and pins. */
bool crumb_policy_acts_alike(const struct crumb_policy_config *a,
                             const struct crumb_policy_config *b);

/* How long a store's sweep, which frees lapsed content, takes to go round. */
double crumb_sweep_round_ns(double rate, uint64_t counters);

/* All threads of one router use one seed, and different routers different ones. */
void crumb_policy_init(struct crumb_policy *policy, const struct crumb_policy_config *config,
                       uint64_t seed);

/* These three are for a change of policy: see crumb/conversion.h. */

/* Makes it one that can read any policy's words: it serves what is stored, and changes nothing. */
void crumb_policy_hold(struct crumb_policy *policy);
/* After crumb_policy_init, for a policy whose first words are written at `phase` rather than 0. */
void crumb_policy_start_at(struct crumb_policy *policy, uint64_t phase);
/* The word under `to` of a name that has `word` under `from`, and that `to` does not pin. */
uint64_t crumb_policy_convert(struct crumb_policy *from, struct crumb_policy *to, uint64_t word,
                              uint32_t tag);

static inline void crumb_policy_advance(struct crumb_policy *policy, const struct crumb_pace *pace,
                                        uint64_t now_ns)
{
    policy->now_ns = now_ns;
    policy->phase = crumb_pace_phase(pace, now_ns);
    policy->recency = pace->recency;
}

/* Of how many objects a full store gives up the lowest. Where recency alone counts, the oldest of
 * a small sample is too often one that a stream's next viewer still needs. */
static inline unsigned crumb_eviction_sample(const struct crumb_policy *policy)
{
    return policy->recency.window == CRUMB_RECENCY_ALONE ? CRUMB_RECENCY_EVICTION_SAMPLE
                                                         : CRUMB_EVICTION_SAMPLE;
}
