/* Searches between simulated routers: the real searcher's turns, made of messages. */
#include "network.h"

struct letter {
    struct crumb_message message;
    uint64_t search; /* the number of the entry router's breadcrumb's search */
    uint64_t deadline_ns;
    struct crumb_walker walker; /* last, for only the used part of its list is sent */
};

struct piece {
    struct crumb_message message;
    size_t size;
    uint8_t bytes[2 * CRUMB_SUMMARY_PIECE_BYTES];
};

struct turn {
    struct crumb_search_turn turn;
    struct crumb_sim *sim;
    uint32_t router;
    uint32_t name;
    uint64_t search;
};

static void letter_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message);
static void piece_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message);

static size_t size_of(const struct crumb_walker *walker)
{
    return offsetof(struct crumb_walker, visited) +
           walker->visited_count * sizeof(*walker->visited);
}

static void post(const struct turn *turn, uint32_t to, const struct crumb_walker *walker,
                 uint64_t wait_ns)
{
    struct letter letter;
    letter.message = (struct crumb_message){letter_arrives, turn->router, turn->name};
    letter.search = turn->search;
    letter.deadline_ns = turn->turn.deadline_ns;
    struct crumb_testbed *testbed = &turn->sim->testbed;
    uint64_t start_ns = turn->sim->now_ns + wait_ns;
    uint64_t arrival_ns =
        walker->step == CRUMB_STEP_FOUND
            ? crumb_testbed_carry(testbed, turn->router, to, turn->name, true, start_ns)
            : crumb_testbed_cross(testbed, turn->router, to, start_ns);
    /* A real message carries the time that it has left, which a link does not take from. */
    if (letter.deadline_ns != CRUMB_NEVER)
        letter.deadline_ns += arrival_ns - start_ns;
    memcpy(&letter.walker, walker, size_of(walker));
    crumb_sim_schedule(turn->sim, arrival_ns, to, &letter.message,
                       offsetof(struct letter, walker) + size_of(walker));
}

static bool holds(struct crumb_search_turn *base)
{
    const struct turn *turn = (struct turn *)base;
    const struct crumb_sim_router *router = &turn->sim->routers[turn->router];
    return crumb_ghost_store_peek(router->store, turn->name, base->now_ns) ||
           (router->disk != NULL && crumb_ghost_disk_has(router->disk, turn->name));
}

static bool send_message(struct crumb_search_turn *base, uint32_t to, struct crumb_walker *message,
                         uint64_t wait_ns)
{
    const struct turn *turn = (struct turn *)base;
    turn->sim->testbed.traffic.search_messages++;
    post(turn, to, message, wait_ns);
    return true;
}

static void answer(struct crumb_search_turn *base, uint32_t to, uint32_t search)
{
    const struct turn *turn = (struct turn *)base;
    struct crumb_walker found;
    crumb_walker_init(&found, CRUMB_STEP_FOUND, search, 0);
    post(turn, to, &found, 0);
}

static void share(struct crumb_search_turn *base, struct crumb_bytes bytes)
{
    const struct turn *turn = (struct turn *)base;
    struct piece piece = {.message = {piece_arrives, turn->router, 0}, .size = bytes.size};
    memcpy(piece.bytes, bytes.at, bytes.size);
    turn->sim->testbed.traffic.search_messages += base->searcher->peer_count;
    for (uint32_t peer = 0; peer < base->searcher->peer_count; peer++) {
        uint32_t to = base->searcher->peers[peer];
        crumb_sim_schedule(turn->sim,
                           crumb_testbed_cross(&turn->sim->testbed, turn->router, to, base->now_ns),
                           to, &piece.message, offsetof(struct piece, bytes) + bytes.size);
    }
}

static bool scan(struct crumb_search_turn *base, uint64_t *cursor)
{
    const struct turn *turn = (struct turn *)base;
    uint32_t name;
    while (
        crumb_ghost_store_next(turn->sim->routers[turn->router].store, base->now_ns, cursor, &name))
        crumb_summary_add(base->searcher, crumb_mix(name));
    return false;
}

static struct turn turn_of(struct crumb_sim *sim, uint32_t router,
                           const struct crumb_message *message, uint64_t search,
                           uint64_t deadline_ns)
{
    static const struct crumb_search_host host = {holds, send_message, answer, share, scan};
    return (struct turn){
        .turn = {.host = &host,
                 .searcher = &sim->routers[router].searcher,
                 .now_ns = sim->now_ns,
                 .deadline_ns = deadline_ns,
                 .name = crumb_mix(message->name),
                 .request = (uint32_t)search,
                 .from = message->from},
        .sim = sim,
        .router = router,
        .name = message->name,
        .search = search,
    };
}

static void end_turn(const struct turn *turn, enum crumb_search_verdict verdict)
{
    if (verdict != CRUMB_SEARCH_FOUND && verdict != CRUMB_SEARCH_FAILED)
        return;
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&turn->sim->breadcrumbs, turn->router, turn->name);
    if (breadcrumb == NULL || breadcrumb->search == 0)
        return; /* the search has ended already */
    if (verdict == CRUMB_SEARCH_FOUND) {
        crumb_sim_tally(turn->sim, turn->router)->search_hits++;
        crumb_sim_pass_down(turn->sim, breadcrumb, false);
    } else if (breadcrumb->search == turn->search) {
        breadcrumb->search = 0;
        crumb_sim_go_upward(turn->sim, breadcrumb);
    }
}

static void letter_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    const struct letter *letter = (struct letter *)message;
    struct crumb_walker walker; /* with room for its list to grow */
    memcpy(&walker, &letter->walker, size_of(&letter->walker));
    struct turn turn = turn_of(sim, router, message, letter->search, letter->deadline_ns);
    end_turn(&turn, crumb_search_receive(&turn.turn, &walker));
}

static void piece_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    const struct piece *piece = (struct piece *)message;
    struct crumb_walker walker;
    crumb_walker_init(&walker, CRUMB_STEP_SUMMARY, 0, 0);
    struct turn turn = turn_of(sim, router, message, 0, 0);
    turn.turn.piece = (struct crumb_bytes){piece->bytes, piece->size};
    crumb_search_receive(&turn.turn, &walker);
}

static void summary_is_due(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct turn turn = turn_of(sim, router, message, 0, 0);
    while (crumb_summary_due(turn.turn.searcher) <= sim->now_ns)
        crumb_summary_work(&turn.turn);
    crumb_sim_schedule(sim, crumb_summary_due(turn.turn.searcher), router, message,
                       sizeof(*message));
}

struct deadline {
    struct crumb_message message;
    uint64_t search;
};

static void deadline_arrives(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct turn turn = turn_of(sim, router, message, ((struct deadline *)message)->search, 0);
    end_turn(&turn, CRUMB_SEARCH_FAILED);
}

static void upward_is_due(struct crumb_sim *sim, uint32_t router, struct crumb_message *message)
{
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, message->name);
    if (breadcrumb != NULL && breadcrumb->search == ((struct deadline *)message)->search)
        crumb_sim_go_upward(sim, breadcrumb);
}

bool crumb_sim_search(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb,
                      uint32_t asker)
{
    const struct crumb_search_config *config = &sim->routers[breadcrumb->router].searcher.config;
    if (config->kind == CRUMB_SEARCH_NONE)
        return false;
    breadcrumb->search = ++sim->searches;
    struct deadline timer = {{deadline_arrives, asker, breadcrumb->name}, breadcrumb->search};
    uint64_t deadline_ns = CRUMB_NEVER;
    if (config->time_ns != CRUMB_UNLIMITED_TIME) {
        deadline_ns = sim->now_ns + config->time_ns;
        crumb_sim_schedule(sim, deadline_ns, breadcrumb->router, &timer.message, sizeof(timer));
    }
    if (config->also_upward) {
        timer.message.arrive = upward_is_due;
        crumb_sim_schedule(sim, sim->now_ns + config->upward_after_ns, breadcrumb->router,
                           &timer.message, sizeof(timer));
    }
    struct turn turn =
        turn_of(sim, breadcrumb->router, &timer.message, breadcrumb->search, deadline_ns);
    end_turn(&turn, crumb_search_start(&turn.turn));
    return true;
}

bool crumb_sim_open_searcher(struct crumb_sim *sim, uint32_t router)
{
    struct crumb_testbed *testbed = &sim->testbed;
    struct crumb_searcher *searcher = &sim->routers[router].searcher;
    struct crumb_nodes peers = crumb_topology_peers(&testbed->topology, testbed->scenario, router);
    *searcher = (struct crumb_searcher){
        .config = crumb_topology_search(&testbed->topology, testbed->scenario, router),
        .peers = peers.at,
        .peer_count = peers.count,
        .full_domain = testbed->scenario->graph == NULL,
        .random = {crumb_random_next(&testbed->random)},
    };
    if (!crumb_searcher_open(searcher, 0))
        return false;
    struct crumb_message timer = {summary_is_due, router, 0};
    if (searcher->summaries != NULL)
        crumb_sim_schedule(sim, crumb_summary_due(searcher), router, &timer, sizeof(timer));
    return true;
}
