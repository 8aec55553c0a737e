/* Data on its way down the breadcrumbs. */
#include "network.h"

struct data {
    struct crumb_message message;
    bool found; /* it comes from a peer, in answer to a search */
};

static void send_data(struct crumb_sim *sim, uint64_t wait_ns, uint32_t to, const struct data *data)
{
    crumb_traffic_count_data(&sim->testbed.traffic, data->message.from, to);
    crumb_sim_send(sim, wait_ns, to, &data->message, sizeof(*data));
}

static void data_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct data *data = (struct data *)message;
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, message->name);
    if (breadcrumb == NULL || data->found != (breadcrumb->search != 0))
        return; /* a peer's answer that came after its search had ended */
    crumb_sim_tally(sim, router)->search_hits += data->found;
    crumb_bare_store_offer(sim->routers[router].store, message->name, sim->now_ns);

    crumb_sim_breadcrumb_wait(breadcrumb, sim->now_ns);
    sim->testbed.answered += breadcrumb->measured_users;
    sim->testbed.waited_seconds += breadcrumb->waited_ns / CRUMB_SECOND;
    message->from = router;
    data->found = false;
    for (const struct crumb_sim_asker *asker = breadcrumb->askers; asker != NULL;
         asker = asker->next)
        send_data(sim, 0, asker->router, data);
    crumb_sim_breadcrumb_erase(&sim->breadcrumbs, breadcrumb);
}

void crumb_sim_answer(struct crumb_sim *sim, uint64_t wait_ns, uint32_t from, uint32_t to,
                      uint32_t name, bool found)
{
    send_data(sim, wait_ns, to, &(struct data){{data_arrives, from, name}, found});
}
