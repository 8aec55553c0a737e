/* What a plan is to reach, and within what budget. */
#pragma once

#include <crumb/config/yaml/document.h>

enum crumb_goal { CRUMB_PLAN_HIT_RATE, CRUMB_PLAN_MEAN_TIME };

#define CRUMB_USUAL_HOPS UINT32_MAX /* as `max_hops`, where none is given */

/* A figure that is 0 is not asked for. At most one of the first three is, and one of the budgets.
 */
struct crumb_target {
    double hit_rate;
    double origin_load; /* requests a second */
    uint64_t mean_time_ns;
    uint64_t memory_bytes; /* of all stores together */
    uint64_t objects;      /* likewise */
    uint64_t object_bytes; /* of a Data packet, or of several that make one object */
    uint32_t max_hops;
    enum crumb_goal goal; /* what to make best, where no figure is asked for */
    double disk_reads;    /* a second, that a router's disk can do; asks for disks to be sized */
};

enum crumb_target_key {
    CRUMB_TARGET_HIT_RATE,
    CRUMB_TARGET_ORIGIN_LOAD,
    CRUMB_TARGET_MEAN_TIME,
    CRUMB_TARGET_MEMORY,
    CRUMB_TARGET_OBJECTS,
    CRUMB_TARGET_OBJECT_SIZE,
    CRUMB_TARGET_MAX_HOPS,
    CRUMB_TARGET_DISK_READS,
    CRUMB_TARGET_GOAL,
    CRUMB_TARGET_KEYS,
};

void crumb_target_keys(struct crumb_target *target, struct crumb_key keys[CRUMB_TARGET_KEYS]);
/* Reads the file's `target` section, which may be absent. */
bool crumb_target_read(const struct crumb_entry *root, struct crumb_target *target,
                       struct crumb_error *error);

static inline bool crumb_target_has_figure(const struct crumb_target *target)
{
    return target->hit_rate > 0 || target->origin_load > 0 || target->mean_time_ns > 0;
}

static inline bool crumb_target_has_budget(const struct crumb_target *target)
{
    return target->memory_bytes != 0 || target->objects != 0;
}

static inline bool crumb_target_is_time(const struct crumb_target *target)
{
    return crumb_target_has_figure(target) ? target->mean_time_ns != 0
                                           : target->goal == CRUMB_PLAN_MEAN_TIME;
}
