/* What all simulated searches share: the start, the deadline and the fall back to the way up. */
#include "network.h"

struct deadline {
    struct crumb_message message;
    uint64_t search;
};

void crumb_sim_search_failed(struct crumb_sim *sim, uint32_t router, uint32_t name, uint64_t search)
{
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, name);
    if (breadcrumb != NULL && breadcrumb->search == search)
        crumb_sim_go_upward(sim, breadcrumb);
}

void crumb_sim_send_search(struct crumb_sim *sim, uint64_t wait_ns, uint32_t to,
                           const struct crumb_message *message, size_t size)
{
    sim->testbed.traffic.search_messages++;
    crumb_sim_send(sim, wait_ns, to, message, size);
}

static void deadline_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    crumb_sim_search_failed(sim, router, message->name, ((struct deadline *)message)->search);
}

bool crumb_sim_search(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb)
{
    const struct crumb_search_config *config = &sim->routers[breadcrumb->router].search;
    if (config->kind == CRUMB_SEARCH_NONE)
        return false;
    breadcrumb->search = ++sim->searches;
    uint64_t deadline_ns = CRUMB_NEVER;
    if (config->time_ns != CRUMB_UNLIMITED_TIME) {
        struct deadline timer = {{deadline_arrives, breadcrumb->router, breadcrumb->name},
                                 breadcrumb->search};
        deadline_ns = sim->now_ns + config->time_ns;
        crumb_sim_schedule(sim, deadline_ns, breadcrumb->router, &timer.message, sizeof(timer));
    }
    crumb_sim_walk(sim, breadcrumb, deadline_ns);
    return true;
}
