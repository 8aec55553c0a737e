/* A workload's names, most popular first, in groups of nearly equal popularity. The model works
 * once for each group, so its time hardly grows with the number of names. */
#pragma once

#include "tools/study/scenario/scenario.h"

struct crumb_name_group {
    double names;
    double share; /* of all requests, for each of its names */
};

struct crumb_popularity {
    const struct crumb_workload_config *workload;
    double total_weight;
    uint64_t next_rank;
};

void crumb_popularity_start(struct crumb_popularity *popularity,
                            const struct crumb_workload_config *workload);
/* False after the last group. */
bool crumb_popularity_next(struct crumb_popularity *popularity, struct crumb_name_group *group);
