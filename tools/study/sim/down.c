/* Data on its way down the breadcrumbs. */
#include "network.h"

struct data {
    struct crumb_message message;
    bool from_miss; /* see crumb_arrival */
};

static void send_data(struct crumb_sim *sim, uint32_t to, const struct data *data)
{
    const struct crumb_message *message = &data->message;
    uint64_t arrival_ns = message->from == CRUMB_ORIGIN
                              ? crumb_testbed_serve(&sim->testbed, to, message->name, sim->now_ns)
                              : crumb_testbed_carry(&sim->testbed, message->from, to, message->name,
                                                    false, sim->now_ns);
    crumb_sim_schedule(sim, arrival_ns, to, message, sizeof(*data));
}

static void data_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, message->name);
    if (breadcrumb != NULL && breadcrumb->went_upward)
        crumb_sim_pass_down(sim, breadcrumb, ((struct data *)message)->from_miss);
}

static void lay_trail(struct crumb_sim *sim, const struct crumb_sim_breadcrumb *breadcrumb)
{
    const struct crumb_searcher *searcher = &sim->routers[breadcrumb->router].searcher;
    if (searcher->trails.words == NULL || breadcrumb->askers == NULL)
        return;
    int peer = crumb_searcher_find(searcher, breadcrumb->askers->router);
    if (peer >= 0)
        crumb_trail_lay(&searcher->trails, crumb_mix(breadcrumb->name), (uint32_t)peer,
                        sim->now_ns);
}

void crumb_sim_pass_down(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb,
                         bool from_miss)
{
    uint32_t router = breadcrumb->router;
    const struct crumb_placement *placement = crumb_sim_placement(sim, router);
    struct crumb_arrival arrival = {breadcrumb->for_user, from_miss, breadcrumb->highest_mark};
    if (crumb_placement_keeps(placement, arrival, &sim->testbed.random))
        crumb_sim_offer(sim, router, breadcrumb->name);
    lay_trail(sim, breadcrumb);

    crumb_sim_breadcrumb_wait(breadcrumb, sim->now_ns);
    sim->testbed.answered += breadcrumb->measured_users;
    sim->testbed.waited_seconds += breadcrumb->waited_ns / CRUMB_SECOND;
    const struct data data = {{data_arrives, router, breadcrumb->name},
                              !crumb_placement_defers(placement, arrival)};
    for (const struct crumb_sim_asker *asker = breadcrumb->askers; asker != NULL;
         asker = asker->next)
        send_data(sim, asker->router, &data);
    crumb_sim_breadcrumb_erase(&sim->breadcrumbs, breadcrumb);
}

void crumb_sim_answer(struct crumb_sim *sim, uint32_t from, uint32_t to, uint32_t name)
{
    send_data(sim, to, &(struct data){{data_arrives, from, name}, false});
}
