/* The delay and the bandwidth of each link. */
#pragma once

#include "tools/study/topology/graph.h"

/* Which of the two the graph's file is to give. The scenario gives the other to every link. */
struct crumb_link_sources {
    bool delays, bandwidths;
};

/* Fills the link table of `scenario->graph`, which was routed from `graph` and has `nodes` as its
 * numbers. A link of which the file is silent gets the mean of the others. */
bool crumb_links_lay(struct crumb_scenario *scenario, const struct crumb_graph *graph,
                     const uint32_t *nodes, struct crumb_link_sources sources,
                     struct crumb_error *error);

struct crumb_link_traits crumb_link_of(const struct crumb_scenario *scenario, uint32_t from,
                                       uint32_t to);
/* The longest delay and the least bandwidth of any link. */
struct crumb_link_traits crumb_slowest_link(const struct crumb_scenario *scenario);
struct crumb_link_traits crumb_mean_link(const struct crumb_scenario *scenario);

static inline bool crumb_links_take_time(const struct crumb_scenario *scenario)
{
    struct crumb_link_traits slowest = crumb_slowest_link(scenario);
    return slowest.delay_ns > 0 || slowest.bits_per_second > 0;
}

/* How long a link is busy with an object. */
static inline double crumb_sending_seconds(struct crumb_link_traits link, uint64_t size_bytes)
{
    return link.bits_per_second > 0 ? 8 * (double)size_bytes / link.bits_per_second : 0;
}
