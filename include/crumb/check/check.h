/* The live check: the hit rate that the router had, beside two predictions of it. The papers' model
 * goes by each name's request rate, and the replay by the requests in their order. Both are told of
 * requests, settings and totals, never of what is stored. They follow a sample of the names, those
 * whose hash is at most crumb_check_sample_limit. Only the control thread calls it. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/policy/policy.h>

enum crumb_model_state { CRUMB_MODEL_WARMING, CRUMB_MODEL_AGREES, CRUMB_MODEL_DIVERGES };
enum crumb_replay_state { CRUMB_REPLAY_WARMING, CRUMB_REPLAY_MET, CRUMB_REPLAY_SHORT };

/* Of the window. Both predictions are of the store in memory, so they leave the disk's part out. */
struct crumb_verdict {
    enum crumb_model_state state;
    enum crumb_replay_state replay_state;
    double predicted_hit_rate;
    double replay_hit_rate;
    double measured_hit_rate;
    double disk_hit_rate; /* a part of the measured one */
    double window_seconds;
};

#define CRUMB_CURVE_SCALES 6
#define CRUMB_PRESENT_SCALE 2 /* the index of scale 1 */

/* From a quarter to eight. */
static inline double crumb_curve_scale(unsigned index)
{
    return ldexp(1, (int)index - CRUMB_PRESENT_SCALE);
}

/* The replay's hit rates for stores of other sizes, over the last `seconds`. */
struct crumb_curve {
    double hit_rates[CRUMB_CURVE_SCALES];
    double seconds;
};

/* A router's totals since its start. */
struct crumb_check_totals {
    uint64_t requests;
    uint64_t hits, disk_hits;
    uint64_t joined;     /* requests that joined a breadcrumb */
    uint64_t answered;   /* breadcrumbs that met Data */
    uint64_t unanswered; /* those that did not */
    uint64_t not_placed; /* Data that the placement left to other routers */
    uint64_t samples_lost;
};

/* The totals, and the settings in force. */
struct crumb_check_input {
    uint64_t now_ns;
    struct crumb_check_totals totals;
    const struct crumb_policy_config *policy;
    const struct crumb_pace *pace;
    struct crumb_placement placement;
    uint64_t capacity;   /* the objects that the store has room for; 0 for room enough */
    uint64_t most_limit; /* no name with a higher hash may be sampled */
    bool (*is_pinned)(void *context, uint64_t hash); /* under the static policy */
    void *context;
};

struct crumb_check;

/* It is of what happens after `start`. NULL if there is no memory. */
struct crumb_check *crumb_check_create(const struct crumb_check_input *start,
                                       struct crumb_error *error);
void crumb_check_free(struct crumb_check *check);

uint64_t crumb_check_sample_limit(const struct crumb_check *check);

/* `requests` in a row for one name, of which the first came at `time_ns`. Workers report them in
 * their order, at most 100 ms late, and may still report a name that the limit has left out. */
void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests,
                       uint64_t time_ns);

/* Called every few milliseconds, or after a gap of any length on a virtual clock. A call does
 * little enough work not to delay a walk, but for one in each slice that models a full store. */
void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input);

struct crumb_verdict crumb_check_verdict(const struct crumb_check *check);
struct crumb_curve crumb_check_curve(const struct crumb_check *check);
