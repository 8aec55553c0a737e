#include "popularity.h"
#include "tools/study/trace/trace.h"

#include <crumb/study/workload/zipf.h>

/* How far ranks, and so at most how far popularities, differ within a group. */
#define GROUP_SPREAD 0.001

void crumb_popularity_start(struct crumb_popularity *popularity,
                            const struct crumb_workload_config *workload)
{
    *popularity = (struct crumb_popularity){
        .workload = workload,
        .total_weight = workload->trace != NULL
                            ? (double)workload->trace->summary.requests
                            : crumb_zipf_weight(workload->zipf, 0, workload->names),
    };
}

/* The names that a trace asks for as often as the next one. */
static void next_of_trace(struct crumb_popularity *popularity, struct crumb_name_group *group)
{
    const struct crumb_trace *trace = popularity->workload->trace;
    uint64_t first = popularity->next_rank, last = first;
    for (uint64_t step = UINT64_C(1) << 31; step > 0; step /= 2) {
        if (last + step < trace->names && trace->requests[last + step] == trace->requests[first])
            last += step;
    }
    popularity->next_rank = last + 1;
    group->names = (double)(last + 1 - first);
    group->share = (double)trace->requests[first] / popularity->total_weight;
}

bool crumb_popularity_next(struct crumb_popularity *popularity, struct crumb_name_group *group)
{
    const struct crumb_workload_config *workload = popularity->workload;
    uint64_t first = popularity->next_rank;
    if (first >= workload->names)
        return false;
    if (workload->trace != NULL) {
        next_of_trace(popularity, group);
        return true;
    }
    uint64_t count = 1 + (uint64_t)((double)first * GROUP_SPREAD / fmax(workload->zipf, 1));
    count = CRUMB_MIN(count, workload->names - first);
    popularity->next_rank += count;
    group->names = (double)count;
    group->share =
        crumb_zipf_weight(workload->zipf, first, count) / popularity->total_weight / group->names;
    return true;
}
