#include "network.h"
#include "sim.h"

#include <stdlib.h>

void crumb_sim_schedule(struct crumb_sim *sim, uint64_t time_ns, uint32_t node,
                        const struct crumb_message *message, size_t size)
{
    struct crumb_event event = {.time_ns = time_ns, .node = node, .packet = malloc(size)};
    if (event.packet != NULL)
        memcpy(event.packet, message, size);
    if (event.packet == NULL || !crumb_events_add(&sim->events, event))
        sim->out_of_memory = true;
}

static bool lacks_memory(struct crumb_error *error)
{
    return crumb_fail(error, "not enough memory for the simulation; use fewer routers, set "
                             "store.objects or a faster decay, or use `crumb model`");
}

static bool run(struct crumb_testbed *testbed, uint64_t time_ns, struct crumb_error *error)
{
    struct crumb_sim *sim = (struct crumb_sim *)testbed;
    /* Summaries are sent for ever, so the end is when no request waits. */
    while (!sim->out_of_memory && sim->events.count > 0 &&
           (time_ns != CRUMB_NEVER || sim->breadcrumbs.count > 0) &&
           crumb_events_next_ns(&sim->events) <= time_ns) {
        struct crumb_event event = crumb_events_take(&sim->events);
        struct crumb_message *message = event.packet;
        sim->now_ns = event.time_ns;
        message->arrive(sim, event.node, message);
        free(message);
    }
    return !sim->out_of_memory || lacks_memory(error);
}

static bool request(struct crumb_testbed *testbed, const struct crumb_request *request,
                    bool measured, struct crumb_error *error)
{
    struct crumb_sim *sim = (struct crumb_sim *)testbed;
    if (!run(testbed, request->time_ns, error))
        return false;
    sim->now_ns = request->time_ns;
    crumb_sim_user_request(sim, testbed->topology.users.at[request->router], request->name,
                           measured);
    return !sim->out_of_memory || lacks_memory(error);
}

static void tally(struct crumb_testbed *testbed, struct crumb_tier_totals *tiers)
{
    struct crumb_sim *sim = (struct crumb_sim *)testbed;
    memcpy(tiers, sim->tiers, sizeof(sim->tiers));
    for (uint32_t router = 1; router <= testbed->topology.routers; router++) {
        struct crumb_tier_totals *totals = &tiers[crumb_sim_site(sim, router)->tier];
        totals->objects += crumb_ghost_store_sweep(sim->routers[router].store, sim->now_ns);
        if (sim->routers[router].disk != NULL)
            totals->disk_objects += crumb_ghost_disk_objects(sim->routers[router].disk);
    }
}

static void expect(struct crumb_testbed *testbed, const struct crumb_request *requests,
                   unsigned count)
{
    const struct crumb_sim *sim = (struct crumb_sim *)testbed;
    for (const struct crumb_request *next = requests; next < requests + count; next++)
        crumb_ghost_store_expect(sim->routers[testbed->topology.users.at[next->router]].store,
                                 next->name);
}

static bool open_routers(struct crumb_sim *sim, struct crumb_error *error)
{
    struct crumb_testbed *testbed = &sim->testbed;
    const struct crumb_scenario *scenario = testbed->scenario;
    sim->routers = calloc(testbed->topology.routers + 1, sizeof(*sim->routers));
    if (sim->routers == NULL)
        return lacks_memory(error);
    for (uint32_t node = 1; node <= testbed->topology.routers; node++) {
        const struct crumb_tier *tier = &scenario->tiers[crumb_sim_site(sim, node)->tier];
        struct crumb_sim_router *router = &sim->routers[node];
        router->placement = crumb_topology_placement(&testbed->topology, scenario, node);
        router->store = crumb_ghost_store_create(&tier->policy, &tier->store,
                                                 crumb_tier_capacity(scenario, tier),
                                                 crumb_random_next(&testbed->random));
        bool has_disk = crumb_has_disk(&tier->store.disk);
        if (has_disk)
            router->disk =
                crumb_ghost_disk_create(&tier->store.disk, crumb_random_next(&testbed->random));
        if (router->store == NULL || (has_disk && router->disk == NULL) ||
            !crumb_sim_open_searcher(sim, node))
            return lacks_memory(error);
    }
    return true;
}

static void close_sim(struct crumb_sim *sim)
{
    for (uint32_t node = 1; sim->routers != NULL && node <= sim->testbed.topology.routers; node++) {
        crumb_ghost_store_free(sim->routers[node].store);
        crumb_ghost_disk_free(sim->routers[node].disk);
        crumb_searcher_close(&sim->routers[node].searcher);
    }
    free(sim->routers);
    crumb_sim_breadcrumbs_free(&sim->breadcrumbs);
    crumb_events_free(&sim->events);
    crumb_testbed_close(&sim->testbed);
}

bool crumb_simulate(const struct crumb_scenario *scenario, struct crumb_report *report,
                    struct crumb_error *error)
{
    if (crumb_scenario_routers(scenario) > CRUMB_SIM_ROUTERS)
        return crumb_reject(error,
                            "the scenario has %u routers, and the simulator runs at most %d; use "
                            "fewer, or `crumb model`",
                            crumb_scenario_routers(scenario), CRUMB_SIM_ROUTERS);
    double warm_up_seconds;
    if (!crumb_experiment_plan(scenario, &warm_up_seconds, error))
        return false;
    static const struct crumb_testbed_ops ops = {run, request, tally, expect};
    struct crumb_sim sim = {0};
    bool done = crumb_testbed_open(&sim.testbed, scenario, error) && open_routers(&sim, error) &&
                crumb_experiment_run(&sim.testbed, &ops, warm_up_seconds, report, error);
    close_sim(&sim);
    return done;
}
