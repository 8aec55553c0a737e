#include "network.h"
#include "sizing.h"

#include <crumb/wire/walker.h>

#include <stdlib.h>

/* Every router's one route leads to UPLINK, and the lab picks who gets each such packet. */
#define UPLINK UINT32_C(0x7ffff0)
/* Its reply goes back as from UPLINK, for Data is taken only from a face that was asked. A walker's
 * answer looks like such a reply, so a router that walks is seen as FIRST_CHILD plus its node. */
#define FIRST_CHILD UINT32_C(0x400000)
/* Each request under way has a user of its own, so that a router can tell them apart. */
#define FIRST_USER UINT32_C(0x800000)

/* A packet on a link. */
struct packet {
    uint32_t from;
    uint32_t size;
    uint8_t bytes[];
};

static bool open_router(struct crumb_network *network, uint32_t index, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->testbed.scenario;
    const struct crumb_topology *topology = &network->testbed.topology;
    const struct crumb_site *site = &topology->sites[index];
    struct crumb_lab_node *node = &network->nodes[index];
    node->wake_ns = CRUMB_NEVER;
    struct crumb_link *link = crumb_wire_link(&network->wire, index, error);
    if (link == NULL)
        return false;
    crumb_links_add(&node->links, link);

    struct crumb_config config;
    crumb_lab_router_config(scenario, site->tier, &config);
    struct crumb_search_config search = crumb_topology_search(topology, scenario, index);
    config.placement = crumb_topology_placement(topology, scenario, index);
    config.search.kind = search.kind;
    config.search.hops = CRUMB_MIN(search.hops, CRUMB_MAX_HOPS);
    struct crumb_address uplink = crumb_wire_address(UPLINK), peers[CRUMB_MAX_PEERS];
    struct crumb_route_config route = {.via = &uplink, .via_count = 1};
    config.routes = &route;
    config.route_count = 1;
    config.peers = peers;
    struct crumb_nodes nodes = crumb_topology_peers(topology, scenario, index);
    config.peer_count = CRUMB_MIN(nodes.count, CRUMB_MAX_PEERS);
    for (uint32_t i = 0; i < config.peer_count; i++)
        peers[i] = crumb_wire_address(nodes.at[i]);

    struct crumb_router_parts parts = {
        .links = &node->links,
        .pool = network->wire.pool,
        .monitored = network->monitored,
        .unchecked = !network->monitored,
        .seed = crumb_random_next(&network->testbed.random),
    };
    config.policy.pins = crumb_lab_name_pins(&config.policy);
    if (config.policy.pins == NULL)
        return crumb_fail(error, "not enough memory for policy.names; list fewer");
    node->router = crumb_router_create(&config, &parts, error);
    free(config.policy.pins);
    return node->router != NULL;
}

bool crumb_network_open(struct crumb_network *network, const struct crumb_scenario *scenario,
                        bool monitored, struct crumb_error *error)
{
    *network = (struct crumb_network){.monitored = monitored};
    if (!crumb_testbed_open(&network->testbed, scenario, error) ||
        !crumb_wire_open(&network->wire, crumb_lab_held_buffers(scenario), error))
        return false;
    uint32_t count = network->testbed.topology.routers;
    network->nodes = calloc(count + 1, sizeof(*network->nodes));
    if (network->nodes == NULL)
        return crumb_fail(error, "not enough memory for %u routers; use fewer", count);
    for (uint32_t node = 1; node <= count; node++) {
        if (!open_router(network, node, error))
            return false;
    }
    return true;
}

void crumb_network_close(struct crumb_network *network)
{
    for (uint32_t i = 1; network->nodes != NULL && i <= network->testbed.topology.routers; i++) {
        struct crumb_lab_node *node = &network->nodes[i];
        crumb_router_free(node->router);
        if (node->links.count > 0)
            node->links.at[0]->ops->close(node->links.at[0]);
    }
    free(network->nodes);
    crumb_events_free(&network->events);
    crumb_users_free(&network->users);
    crumb_wire_close(&network->wire);
    crumb_testbed_close(&network->testbed);
}

static bool out_of_memory(struct crumb_error *error)
{
    return crumb_fail(
        error, "not enough memory for the packets under way; lower workload.rate or the delays");
}

static bool arrive_at(struct crumb_network *network, uint64_t time_ns,
                      const struct crumb_datagram *datagram, struct crumb_error *error)
{
    struct packet *packet = malloc(sizeof(*packet) + datagram->payload.size);
    if (packet == NULL)
        return out_of_memory(error);
    *packet = (struct packet){datagram->from, (uint32_t)datagram->payload.size};
    memcpy(packet->bytes, datagram->payload.at, packet->size);
    struct crumb_event arrival = {.time_ns = time_ns, .node = datagram->to, .packet = packet};
    return crumb_events_add(&network->events, arrival) || out_of_memory(error);
}

static bool walks(const struct crumb_testbed *testbed, uint32_t router)
{
    return testbed->scenario->tiers[testbed->topology.sites[router].tier].search.kind ==
           CRUMB_SEARCH_WALK;
}

/* Anything in a walker field but the Data that a search has found. */
static bool is_search_message(const struct crumb_packet *packet)
{
    struct crumb_walker message;
    struct crumb_bytes field = {packet->envelope.walker, packet->envelope.walker_size};
    return crumb_walker_parse(field, &message) && message.step != CRUMB_STEP_FOUND;
}

/* Counts a packet between two routers that is not on its way up, and says when it arrives. */
static uint64_t cross(struct crumb_network *network, const struct crumb_datagram *datagram,
                      const struct crumb_packet *packet)
{
    struct crumb_testbed *testbed = &network->testbed;
    bool searches = is_search_message(packet);
    testbed->traffic.search_messages += searches;
    if (searches || packet->kind != CRUMB_DATA)
        return crumb_testbed_cross(testbed, datagram->from, datagram->to, network->now_ns);
    return crumb_testbed_carry(testbed, datagram->from, datagram->to, crumb_lab_rank(packet->name),
                               packet->envelope.walker_size > 0, network->now_ns);
}

/* Passes on what a router has sent. Users sit at their routers, with no link between. */
static bool switch_datagram(struct crumb_network *network, struct crumb_datagram datagram,
                            struct crumb_error *error)
{
    struct crumb_testbed *testbed = &network->testbed;
    if (datagram.to >= FIRST_USER)
        return crumb_users_receive(&network->users, datagram.to - FIRST_USER, datagram.payload,
                                   network->now_ns, testbed, error);
    struct crumb_packet packet;
    bool goes_up = datagram.to == UPLINK, replies = !goes_up && datagram.to >= FIRST_CHILD;
    datagram.to -= replies ? FIRST_CHILD : 0;
    if ((!goes_up && (datagram.to == CRUMB_ORIGIN || datagram.to > testbed->topology.routers)) ||
        crumb_parse(datagram.payload, &packet) != CRUMB_OK)
        return crumb_fail(error, "a router sent a packet that nobody can take");
    uint64_t arrival_ns;
    if (goes_up) {
        arrival_ns = crumb_testbed_forward(testbed, datagram.from, crumb_lab_rank(packet.name),
                                           network->now_ns, &datagram.to);
        datagram.from += walks(testbed, datagram.from) ? FIRST_CHILD : 0;
    } else {
        arrival_ns = cross(network, &datagram, &packet);
        if (replies || (packet.envelope.walker_size == 0 && !walks(testbed, datagram.to)))
            datagram.from = UPLINK;
    }
    return arrive_at(network, arrival_ns, &datagram, error);
}

/* All routers share the wire, so each takes its input and has its output cleared in one turn. */
static bool step_router(struct crumb_network *network, uint32_t index, struct crumb_error *error)
{
    struct crumb_lab_node *node = &network->nodes[index];
    crumb_router_settle(node->router, network->now_ns);
    struct crumb_datagram datagram;
    while (crumb_wire_take(&network->wire, &datagram)) {
        datagram.from = index;
        if (!switch_datagram(network, datagram, error))
            return false;
    }
    uint64_t deadline_ns = crumb_router_deadline(node->router);
    if (deadline_ns >= node->wake_ns)
        return true;
    node->wake_ns = deadline_ns;
    struct crumb_event timer = {.time_ns = deadline_ns, .node = index};
    return crumb_events_add(&network->events, timer) || out_of_memory(error);
}

static bool deliver(struct crumb_network *network, const struct crumb_datagram *datagram,
                    struct crumb_error *error)
{
    if (datagram->to != CRUMB_ORIGIN)
        return crumb_wire_put(&network->wire, datagram, error) &&
               step_router(network, datagram->to, error);
    uint8_t buffer[CRUMB_END_PACKET_BYTES];
    struct crumb_writer data = crumb_writer_on(buffer, sizeof(buffer));
    uint32_t name;
    if (!crumb_origin_write(datagram->payload, &data, &name, error))
        return false;
    struct crumb_datagram reply = {UPLINK, datagram->from % FIRST_CHILD, crumb_written(&data)};
    return arrive_at(network,
                     crumb_testbed_serve(&network->testbed, reply.to, name, network->now_ns),
                     &reply, error);
}

static bool happen(struct crumb_network *network, const struct crumb_event *event,
                   struct crumb_error *error)
{
    network->now_ns = CRUMB_MAX(network->now_ns, event->time_ns);
    const struct packet *packet = event->packet;
    if (packet != NULL) {
        struct crumb_datagram datagram = {packet->from, event->node, {packet->bytes, packet->size}};
        return deliver(network, &datagram, error);
    }
    if (network->nodes[event->node].wake_ns != event->time_ns)
        return true; /* an earlier timer has taken this one's place */
    network->nodes[event->node].wake_ns = CRUMB_NEVER;
    return step_router(network, event->node, error);
}

static bool run(struct crumb_testbed *testbed, uint64_t time_ns, struct crumb_error *error)
{
    struct crumb_network *network = (struct crumb_network *)testbed;
    bool going = true;
    /* Summaries are sent for ever, so the end is when no user waits, or none still can. */
    bool ending = time_ns == CRUMB_NEVER;
    if (ending)
        time_ns = network->now_ns + CRUMB_MAX_WAIT_MS * CRUMB_MS;
    while (going && network->events.count > 0 && !(ending && network->users.waiting == 0) &&
           crumb_events_next_ns(&network->events) <= time_ns) {
        struct crumb_event event = crumb_events_take(&network->events);
        going = happen(network, &event, error);
        free(event.packet);
    }
    return going;
}

static bool ask(struct crumb_testbed *testbed, const struct crumb_request *request, bool measured,
                struct crumb_error *error)
{
    struct crumb_network *network = (struct crumb_network *)testbed;
    uint8_t buffer[CRUMB_END_PACKET_BYTES];
    struct crumb_writer interest = crumb_writer_on(buffer, sizeof(buffer));
    uint32_t user;
    if (!run(testbed, request->time_ns, error) ||
        !crumb_users_ask(&network->users, request, measured, &interest, &user, error))
        return false;
    network->now_ns = request->time_ns;
    struct crumb_datagram datagram = {
        FIRST_USER + user, testbed->topology.users.at[request->router], crumb_written(&interest)};
    return deliver(network, &datagram, error);
}

static void tally(struct crumb_testbed *testbed, struct crumb_tier_totals *tiers)
{
    struct crumb_network *network = (struct crumb_network *)testbed;
    memset(network->last_stats, 0, sizeof(network->last_stats));
    for (uint32_t node = 1; node <= testbed->topology.routers; node++) {
        struct crumb_stats *sum = &network->last_stats[testbed->topology.sites[node].tier];
        struct crumb_snapshot snapshot;
        crumb_router_sweep(network->nodes[node].router, network->now_ns);
        crumb_router_snapshot(network->nodes[node].router, &snapshot);
        for (size_t stat = 0; stat < CRUMB_STATS; stat++)
            sum->values[stat] += snapshot.stats.values[stat];
    }
    if (!network->tallied)
        memcpy(network->first_stats, network->last_stats, sizeof(network->first_stats));
    network->tallied = true;
    for (unsigned i = 0; i < testbed->scenario->tier_count; i++) {
        const uint64_t *values = network->last_stats[i].values;
        tiers[i] = (struct crumb_tier_totals){
            .hits = values[CRUMB_STAT_HITS],
            .search_hits = values[CRUMB_STAT_SEARCH_HITS],
            .aggregated = values[CRUMB_STAT_AGGREGATED],
            .objects = values[CRUMB_GAUGE_STORE_OBJECTS],
        };
    }
}

const struct crumb_testbed_ops crumb_network_ops = {run, ask, tally, NULL};
