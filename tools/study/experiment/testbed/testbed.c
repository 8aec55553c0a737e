#include "testbed.h"

bool crumb_testbed_open(struct crumb_testbed *testbed, const struct crumb_scenario *scenario,
                        struct crumb_error *error)
{
    *testbed = (struct crumb_testbed){.scenario = scenario,
                                      .random = {crumb_mix(~scenario->seed)},
                                      .origins_move = crumb_origins_move(scenario->graph)};
    uint64_t seed = crumb_random_next(&testbed->random);
    for (unsigned i = 0; i < CRUMB_MAX_ORIGINS; i++, seed = crumb_mix(seed))
        testbed->origins[i].random.state = seed;
    return crumb_topology_build(&testbed->topology, scenario, error);
}

void crumb_testbed_close(struct crumb_testbed *testbed)
{
    crumb_topology_free(&testbed->topology);
    crumb_traffic_free(&testbed->traffic);
    crumb_waits_free(&testbed->waits);
}

/* Where a name's origin is, and where the routes for it lead. */
struct whereabouts {
    uint32_t place, routed;
};

static struct whereabouts locate(const struct crumb_testbed *testbed, uint32_t name,
                                 uint64_t time_ns)
{
    const struct crumb_topology *topology = &testbed->topology;
    if (topology->origins == NULL)
        return (struct whereabouts){0, 0};
    const struct crumb_origin_plan *plan = &topology->origins->at[crumb_origin_of(topology, name)];
    struct whereabouts found = {plan->place, plan->place};
    for (const struct crumb_move *move = plan->moves;
         move < plan->moves + plan->move_count && testbed->start_ns + move->after_ns <= time_ns;
         move++) {
        found.place = move->place;
        if (testbed->start_ns + move->routed_ns <= time_ns)
            found.routed = move->place;
    }
    return found;
}

uint64_t crumb_testbed_forward(struct crumb_testbed *testbed, uint32_t router, uint32_t name,
                               uint64_t time_ns, uint32_t *upstream)
{
    const struct crumb_topology *topology = &testbed->topology;
    struct whereabouts origin = locate(testbed, name, time_ns);
    uint32_t hops = crumb_next_hop_count(topology, origin.routed, router);
    *upstream = crumb_next_hop(topology, origin.routed, router,
                               hops > 1 ? crumb_random_below(&testbed->random, hops) : 0);
    if (testbed->origins_move && !crumb_waits_add(&testbed->waits, name, router, *upstream))
        *upstream = CRUMB_ORIGIN;
    if (*upstream != CRUMB_ORIGIN)
        return crumb_testbed_cross(testbed, router, *upstream, time_ns);
    /* An origin that is not beside this router is reached through a tunnel. */
    for (uint32_t next; router != CRUMB_ORIGIN; router = next) {
        next = crumb_next_hop(topology, origin.place, router, 0);
        time_ns = crumb_testbed_cross(testbed, router, next, time_ns);
    }
    return time_ns;
}

/* Takes one request, and says when its Data is ready. */
static uint64_t wait_for_service(struct crumb_origin *origin, double service_rate, uint64_t now_ns)
{
    if (service_rate == 0 || origin->overloaded)
        return now_ns;
    double mean_ns = CRUMB_SECOND / service_rate;
    uint64_t finish_ns = CRUMB_MAX(origin->busy_until_ns, now_ns) +
                         (uint64_t)llround(crumb_random_exponential(&origin->random, mean_ns));
    /* Half of an Interest's lifetime is the origin's, and half is for links and walks. */
    double longest_ns = fmin(CRUMB_ORIGIN_QUEUE * mean_ns, CRUMB_MAX_WAIT_MS * (CRUMB_MS / 2.0));
    origin->overloaded = (double)(finish_ns - now_ns) > longest_ns;
    origin->busy_until_ns = finish_ns;
    return origin->overloaded ? now_ns : finish_ns;
}

static struct crumb_transfer transfer_of(const struct crumb_testbed *testbed, uint32_t from,
                                         uint32_t to, uint32_t name)
{
    return (struct crumb_transfer){from, to, crumb_link_of(testbed->scenario, from, to),
                                   crumb_object_bytes(&testbed->scenario->workload, name), false};
}

uint64_t crumb_testbed_serve(struct crumb_testbed *testbed, uint32_t router, uint32_t name,
                             uint64_t time_ns)
{
    struct crumb_origin *origin = &testbed->origins[crumb_origin_of(&testbed->topology, name)];
    uint32_t place = locate(testbed, name, time_ns).place;
    origin->requests++;
    origin->bytes += crumb_object_bytes(&testbed->scenario->workload, name);
    time_ns = wait_for_service(origin, testbed->service_rate, time_ns);
    crumb_waits_remove(&testbed->waits, name, router);
    /* The links of a tunnel have no queues, so their order makes no difference. */
    for (uint32_t to = router, from; to != CRUMB_ORIGIN; to = from) {
        from = crumb_next_hop(&testbed->topology, place, to, 0);
        struct crumb_transfer transfer = transfer_of(testbed, from, to, name);
        transfer.passes_queue = from != CRUMB_ORIGIN || to != router;
        time_ns = crumb_traffic_carry(&testbed->traffic, &transfer, time_ns);
    }
    return time_ns;
}

uint64_t crumb_testbed_carry(struct crumb_testbed *testbed, uint32_t from, uint32_t to,
                             uint32_t name, bool relayed, uint64_t time_ns)
{
    if (testbed->origins_move && !relayed)
        crumb_waits_remove(&testbed->waits, name, to);
    struct crumb_transfer transfer = transfer_of(testbed, from, to, name);
    return crumb_traffic_carry(&testbed->traffic, &transfer, time_ns);
}
