#include "links.h"

#include <stdlib.h>

static int compare_links(const void *left, const void *right)
{
    const struct crumb_link_between *a = left, *b = right;
    uint64_t first = (uint64_t)a->from << 32 | a->to, second = (uint64_t)b->from << 32 | b->to;
    return (first > second) - (first < second);
}

static struct crumb_link_traits default_link(const struct crumb_scenario *scenario)
{
    return (struct crumb_link_traits){scenario->link_delay_ns, scenario->link_bits_per_second};
}

static void slow_down(struct crumb_link_traits *slowest, struct crumb_link_traits link)
{
    slowest->delay_ns = CRUMB_MAX(slowest->delay_ns, link.delay_ns);
    if (slowest->bits_per_second == 0 ||
        (link.bits_per_second > 0 && link.bits_per_second < slowest->bits_per_second))
        slowest->bits_per_second = link.bits_per_second;
}

/* Each is 0 if no link has one. */
static struct crumb_link_traits mean_of_file(const struct crumb_graph *graph)
{
    double delays = 0, delay_ns = 0, bandwidths = 0, bits_per_second = 0;
    for (size_t i = 0; i < graph->edge_count; i++) {
        const struct crumb_link_spec *spec = &graph->edges[i].spec;
        delays += spec->has_delay;
        delay_ns += spec->has_delay ? (double)spec->delay_ns : 0;
        bandwidths += spec->bits_per_second > 0;
        bits_per_second += spec->bits_per_second;
    }
    return (struct crumb_link_traits){(uint64_t)llround(delay_ns / fmax(delays, 1)),
                                      bits_per_second / fmax(bandwidths, 1)};
}

bool crumb_links_lay(struct crumb_scenario *scenario, const struct crumb_graph *graph,
                     const uint32_t *nodes, struct crumb_link_sources sources,
                     struct crumb_error *error)
{
    struct crumb_link_table *table = &scenario->graph->links;
    struct crumb_link_traits mean = mean_of_file(graph);
    sources.delays &= mean.delay_ns > 0;
    sources.bandwidths &= mean.bits_per_second > 0;
    table->lacks_sizes = sources.bandwidths && scenario->workload.object_bytes == 0;
    sources.bandwidths &= !table->lacks_sizes;
    if (!sources.delays && !sources.bandwidths)
        return true;
    table->at = calloc(graph->edge_count, sizeof(*table->at));
    if (table->at == NULL)
        return crumb_graph_lacks_memory(error);
    table->mean.delay_ns = sources.delays ? mean.delay_ns : scenario->link_delay_ns;
    table->mean.bits_per_second =
        sources.bandwidths ? mean.bits_per_second : scenario->link_bits_per_second;
    for (size_t i = 0; i < graph->edge_count; i++) {
        const struct crumb_edge *edge = &graph->edges[i];
        struct crumb_link_between link = {nodes[edge->from], nodes[edge->to], table->mean};
        bool joins_server = scenario->graph->origins != NULL &&
                            (link.from == CRUMB_ORIGIN || link.to == CRUMB_ORIGIN);
        if (link.from == CRUMB_NO_NODE || joins_server)
            continue;
        if (sources.delays && edge->spec.has_delay)
            link.traits.delay_ns = edge->spec.delay_ns;
        if (sources.bandwidths && edge->spec.bits_per_second > 0)
            link.traits.bits_per_second = edge->spec.bits_per_second;
        slow_down(&table->slowest, link.traits);
        table->at[table->count++] = link;
    }
    qsort(table->at, table->count, sizeof(*table->at), compare_links);
    return true;
}

struct crumb_link_traits crumb_link_of(const struct crumb_scenario *scenario, uint32_t from,
                                       uint32_t to)
{
    const struct crumb_link_between key = {.from = from, .to = to}, *link = NULL;
    if (scenario->graph != NULL && scenario->graph->links.count > 0)
        link = bsearch(&key, scenario->graph->links.at, scenario->graph->links.count, sizeof(key),
                       compare_links);
    return link != NULL ? link->traits : default_link(scenario);
}

struct crumb_link_traits crumb_slowest_link(const struct crumb_scenario *scenario)
{
    struct crumb_link_traits slowest = default_link(scenario);
    if (scenario->graph != NULL)
        slow_down(&slowest, scenario->graph->links.slowest);
    return slowest;
}

struct crumb_link_traits crumb_mean_link(const struct crumb_scenario *scenario)
{
    const struct crumb_topology *graph = scenario->graph;
    return graph != NULL && graph->links.count > 0 ? graph->links.mean : default_link(scenario);
}
