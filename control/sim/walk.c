/* The random walk between simulated routers. The walker itself is the real one. */
#include "network.h"

struct visit {
    struct crumb_message message;
    uint64_t search;
    uint64_t deadline_ns;
    uint32_t entry;
    struct crumb_walker walker; /* last, for only the used part of its list is sent */
};

static size_t size_of(const struct visit *visit)
{
    return offsetof(struct visit, walker.visited) +
           visit->walker.visited_count * sizeof(visit->walker.visited[0]);
}

static void send_visit(struct crumb_sim *sim, uint64_t wait_ns, uint32_t from, uint32_t to,
                       struct visit *visit)
{
    visit->message.from = from;
    /* A real walker carries the time that it has left, which a link does not take from. */
    if (visit->deadline_ns != CRUMB_NEVER)
        visit->deadline_ns += sim->testbed.scenario->link_delay_ns;
    crumb_sim_send_search(sim, wait_ns, to, &visit->message, size_of(visit));
}

static void move_on(struct crumb_sim *sim, uint32_t router, struct visit *visit)
{
    const struct crumb_nodes *peers = &crumb_sim_site(sim, router)->peers;
    uint64_t wait_ns;
    int next =
        crumb_walker_move(&visit->walker, peers->at, peers->count,
                          sim->routers[router].search.jump_rate, &sim->testbed.random, &wait_ns);
    if (sim->now_ns + wait_ns >= visit->deadline_ns)
        return; /* the entry router's deadline ends the search */
    if (next != CRUMB_WALK_ENDS) {
        send_visit(sim, wait_ns, router, peers->at[next], visit);
    } else if (router == visit->entry) {
        crumb_sim_search_failed(sim, router, visit->message.name, visit->search);
    } else {
        visit->walker.ended = true;
        visit->walker.visited_count = 0;
        send_visit(sim, 0, router, visit->entry, visit);
    }
}

static void walker_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct visit visit;
    memcpy(&visit, message, size_of((struct visit *)message));
    visit.walker.entry = visit.entry;
    if (visit.walker.ended)
        crumb_sim_search_failed(sim, router, message->name, visit.search);
    else if (crumb_bare_store_peek(sim->routers[router].store, message->name, sim->now_ns))
        crumb_sim_answer(sim, 0, router, visit.entry, message->name, true);
    else
        move_on(sim, router, &visit);
}

void crumb_sim_walk(struct crumb_sim *sim, const struct crumb_sim_breadcrumb *breadcrumb,
                    uint64_t deadline_ns)
{
    struct visit visit;
    visit.message = (struct crumb_message){walker_arrives, breadcrumb->router, breadcrumb->name};
    visit.search = breadcrumb->search;
    visit.deadline_ns = deadline_ns;
    visit.entry = breadcrumb->router;
    crumb_walker_start(&visit.walker, &sim->routers[breadcrumb->router].search);
    move_on(sim, breadcrumb->router, &visit);
}
