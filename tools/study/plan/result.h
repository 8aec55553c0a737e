/* A plan: the settings that were chosen, and what they should give. */
#pragma once

#include "tools/study/model/model.h"

struct crumb_plan {
    /* The scenario with the planned settings. It shares the memory of the one that was given. */
    struct crumb_scenario scenario;
    struct crumb_store_config stores[CRUMB_MAX_TIERS]; /* as a router file gives them */
    uint64_t objects, memory_bytes;                    /* of all stores together */
    struct crumb_prediction prediction;
    struct crumb_report expected; /* the model's, or a simulation's */
    bool is_simulated;
    bool reached;
    struct crumb_string reason; /* why not */
};
