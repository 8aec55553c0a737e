/* The live check: the hit rate that the model predicts from measured request rates, beside the one
 * that the router had. It is told of requests per name and of totals, never of what is stored. It
 * follows a sample of the names, those whose hash is at most crumb_check_sample_limit. Only the
 * control thread calls it. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/policy/policy.h>

enum crumb_model_state { CRUMB_MODEL_WARMING, CRUMB_MODEL_AGREES, CRUMB_MODEL_DIVERGES };

struct crumb_verdict {
    enum crumb_model_state state;
    double predicted_hit_rate;
    double measured_hit_rate;
    double window_seconds;
};

/* The router's totals since its start, and the settings in force. */
struct crumb_check_input {
    uint64_t now_ns;
    uint64_t requests;
    uint64_t hits;
    const struct crumb_policy_config *policy;
    const struct crumb_pace *pace;
    uint64_t capacity; /* the objects that the store has room for; 0 for room enough */
    bool (*is_pinned)(void *context, uint64_t hash); /* under the static policy */
    void *context;
    bool unpredictable; /* what is kept depends on more than request rates: it only measures */
};

struct crumb_check;

struct crumb_check *crumb_check_create(uint64_t now_ns, struct crumb_error *error);
void crumb_check_free(struct crumb_check *check);

uint64_t crumb_check_sample_limit(const struct crumb_check *check);

/* `requests` more requests for one name. Workers report them at most 100 ms late, and may still
 * report a name that a lowered limit has left out. */
void crumb_check_count(struct crumb_check *check, uint64_t hash, uint32_t requests);

/* Called every few milliseconds, or after a gap of any length on a virtual clock. A call does
 * little enough work not to delay a walk, but for one in each slice that models a full store. */
void crumb_check_step(struct crumb_check *check, const struct crumb_check_input *input);

struct crumb_verdict crumb_check_verdict(const struct crumb_check *check);
