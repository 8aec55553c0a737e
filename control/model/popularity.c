#include "popularity.h"

#include <crumb/zipf.h>

/* How far ranks, and so at most how far popularities, differ within a group. */
#define GROUP_SPREAD 0.001

void crumb_popularity_start(struct crumb_popularity *popularity,
                            const struct crumb_workload_config *workload)
{
    *popularity = (struct crumb_popularity){
        .workload = workload,
        .total_weight = crumb_zipf_weight(workload->zipf, 0, workload->names),
    };
}

bool crumb_popularity_next(struct crumb_popularity *popularity, struct crumb_name_group *group)
{
    const struct crumb_workload_config *workload = popularity->workload;
    uint64_t first = popularity->next_rank;
    if (first >= workload->names)
        return false;
    uint64_t count = 1 + (uint64_t)((double)first * GROUP_SPREAD / fmax(workload->zipf, 1));
    count = CRUMB_MIN(count, workload->names - first);
    popularity->next_rank += count;
    group->names = (double)count;
    group->share =
        crumb_zipf_weight(workload->zipf, first, count) / popularity->total_weight / group->names;
    return true;
}
