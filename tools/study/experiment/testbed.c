/* The parts of a running scenario that are the same with packets and without. */
#include "experiment.h"

#include <stdlib.h>

uint64_t crumb_origin_serve(struct crumb_origin *origin, uint64_t size_bytes, uint64_t now_ns)
{
    origin->requests++;
    origin->bytes += size_bytes;
    if (origin->service_rate == 0 || origin->overloaded)
        return now_ns;
    double mean_ns = CRUMB_SECOND / origin->service_rate;
    uint64_t finish_ns = CRUMB_MAX(origin->busy_until_ns, now_ns) +
                         (uint64_t)llround(crumb_random_exponential(&origin->random, mean_ns));
    /* Half of an Interest's lifetime is the origin's, and half is for links and walks. */
    double longest_ns =
        fmin(CRUMB_ORIGIN_QUEUE * mean_ns, CRUMB_MAX_LIFETIME_MS * (CRUMB_MS / 2.0));
    origin->overloaded = (double)(finish_ns - now_ns) > longest_ns;
    origin->busy_until_ns = finish_ns;
    return origin->overloaded ? now_ns : finish_ns;
}

/* The link's entry, or the free one where it belongs. */
static struct crumb_link_load *entry_of(const struct crumb_traffic *traffic, uint32_t from,
                                        uint32_t to)
{
    for (size_t i = crumb_mix((uint64_t)from << 32 | to);; i++) {
        struct crumb_link_load *link = &traffic->links[i & (traffic->size - 1)];
        if (link->data == 0 || (link->from == from && link->to == to))
            return link;
    }
}

static void grow(struct crumb_traffic *traffic)
{
    struct crumb_traffic grown = {.size = CRUMB_MAX(2 * traffic->size, 64)};
    grown.links = calloc(grown.size, sizeof(*grown.links));
    if (grown.links == NULL)
        return;
    for (size_t i = 0; i < traffic->size; i++) {
        if (traffic->links[i].data != 0)
            *entry_of(&grown, traffic->links[i].from, traffic->links[i].to) = traffic->links[i];
    }
    free(traffic->links);
    traffic->links = grown.links;
    traffic->size = grown.size;
}

void crumb_traffic_count_data(struct crumb_traffic *traffic, uint32_t from, uint32_t to)
{
    traffic->data++;
    if (2 * traffic->count >= traffic->size && traffic->count < CRUMB_COUNTED_LINKS)
        grow(traffic);
    struct crumb_link_load *link = traffic->size > 0 ? entry_of(traffic, from, to) : NULL;
    if (link == NULL || (link->data == 0 && 2 * traffic->count >= traffic->size))
        return;
    traffic->count += link->data == 0;
    *link = (struct crumb_link_load){from, to, link->data + 1};
    if (link->data > traffic->busiest.data)
        traffic->busiest = *link;
}

void crumb_traffic_clear(struct crumb_traffic *traffic)
{
    free(traffic->links);
    *traffic = (struct crumb_traffic){0};
}

bool crumb_testbed_open(struct crumb_testbed *testbed, const struct crumb_scenario *scenario,
                        struct crumb_error *error)
{
    *testbed = (struct crumb_testbed){.scenario = scenario, .random = {crumb_mix(~scenario->seed)}};
    testbed->origin.random.state = crumb_random_next(&testbed->random);
    return crumb_topology_build(&testbed->topology, scenario, error);
}

void crumb_testbed_close(struct crumb_testbed *testbed)
{
    crumb_topology_free(&testbed->topology);
    crumb_traffic_clear(&testbed->traffic);
}
