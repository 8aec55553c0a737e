/* The replay: a sample of the names, picked by hash, runs through stores without content that are
 * scaled down by the same share (Waldspurger and others, "Cache Modeling and Optimization using
 * Miniature Simulations"). There is one store for each scale of the curve, each with a sample of
 * its own. It starts as zeros. */
#pragma once

#include <crumb/check/input.h>
#include <crumb/check/verdict.h>

/* Estimates for all names, since the start. Misses rather than hits: hot names have few, so it
 * hardly matters which of them a sample holds. */
struct crumb_replay_totals {
    double misses[CRUMB_CURVE_SCALES];
    double variance; /* of the misses at the present scale, were each another name's */
};

struct crumb_miniature {
    struct crumb_ghost_store *store; /* NULL until there is memory for it */
    uint64_t limit;                  /* the highest hash of its sample */
    /* Under `rate: auto`. It is not the store's own, so that it outlasts a change of sample. */
    struct crumb_steering *steering;
    double capacity;   /* of the store that it stands for */
    double new_misses; /* the share of its recent misses that were of new names */
    uint32_t objects;  /* that it has room for */
};

struct crumb_replay {
    struct crumb_replay_totals totals;
    uint64_t limit;   /* the highest of the miniatures' */
    uint64_t time_ns; /* of its stores, which start at 0 */
    uint64_t last_ns; /* of the last request, by the router's clock */
    double placed;    /* the chance that fetched content is offered to the store */
    bool places_down;
    struct crumb_policy_config policy;
    struct crumb_random random;
    struct crumb_miniature miniatures[CRUMB_CURVE_SCALES];
};

/* Follows the settings and the capacity of `input`. */
void crumb_replay_fit(struct crumb_replay *replay, const struct crumb_check_input *input,
                      double placed);
/* As crumb_check_count. A name that the static policy does not pin is not `storable`. */
void crumb_replay_count(struct crumb_replay *replay, uint64_t hash, uint32_t requests,
                        uint64_t time_ns, bool storable);
/* Whether the store at the present scale is large enough to stand for the router's. */
bool crumb_replay_is_sound(const struct crumb_replay *replay);
void crumb_replay_free(struct crumb_replay *replay);
