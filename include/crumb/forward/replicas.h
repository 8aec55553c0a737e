/* What workers have learnt about the upstreams of a route that has several.
 *
 * Every worker reads and writes a health record, with relaxed atomics and no lock. No field guards
 * other memory, and the next answer mends an update that a race has lost. */
#pragma once

#include <crumb/forward/route.h>
#include <crumb/forward/winner.h>

/* With this many misses in a row, an upstream is no longer relied on alone. */
#define CRUMB_SUSPECT_MISSES 3

struct crumb_health {
    CRUMB_ALIGNED uint32_t misses; /* requests that another upstream answered since it last spoke */
    uint32_t nacks;                /* requests that it Nacked and another answered, in a row */
    bool down;
    uint64_t missed_ns;   /* when the first of the misses was sent */
    uint64_t missed_hash; /* and its name, so that a late answer can be timed */
    uint64_t probe_ns;    /* while it is down: when it next gets a copy of a request */
    uint64_t round_trip_ns, deviation_ns; /* smoothed as in RFC 6298; 0 until measured */
    uint64_t measured_ns;
};

/* One worker's part in a trial. Only that worker touches it. */
struct crumb_trial {
    CRUMB_ALIGNED uint32_t round;
    uint32_t replies;
    struct crumb_winner winner;
};

/* Trials are numbered, and the first worker to see a winner announces it for all. */
union crumb_outcome {
    struct {
        uint32_t round;
        uint32_t winner; /* a bit for the upstream, or 0 during the trial */
    };
    uint64_t whole;
};

struct crumb_replicas {
    struct crumb_health health[CRUMB_MAX_VIA]; /* in the order of the route's `via` */
    union crumb_outcome outcome;
    unsigned tables;             /* of routes, that share this; the control thread's */
    struct crumb_trial trials[]; /* one for each worker, under `select: winner` */
};

/* Gives `route` the state of `before`, which has the same prefix or is NULL. False for no memory.
 */
bool crumb_replicas_inherit(struct crumb_route *route, const struct crumb_route *before,
                            unsigned workers);
void crumb_replicas_release(struct crumb_replicas *replicas);

static inline enum crumb_upstream_state crumb_health_state(const struct crumb_health *health)
{
    if (CRUMB_PEEK(health->down))
        return CRUMB_UPSTREAM_DOWN;
    return CRUMB_PEEK(health->misses) >= CRUMB_SUSPECT_MISSES ? CRUMB_UPSTREAM_SUSPECT
                                                              : CRUMB_UPSTREAM_UP;
}

/* How long an answer is waited for before another upstream is asked. */
uint64_t crumb_health_patience_ns(const struct crumb_health *health);
void crumb_health_measure(struct crumb_health *health, uint64_t sent_ns, uint64_t now_ns);

/* It sent Data or a Nack. Returns whether that brought it back from being down. */
bool crumb_health_note_heard(struct crumb_health *health);
/* Another upstream answered the name with `hash`, which this one has had since `sent_ns`. Nothing
 * else counts against an upstream. Returns whether that took it down. */
bool crumb_health_note_miss(struct crumb_health *health, uint64_t hash, uint64_t sent_ns,
                            uint64_t now_ns);
/* For one that is down: whether the caller is to probe it now. */
bool crumb_health_claim_probe(struct crumb_health *health, uint64_t now_ns);
