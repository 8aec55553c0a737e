#include "network.h"

#include "sizing.h"

#include <stdlib.h>

/* A packet on a link. */
struct packet {
    uint32_t from;
    uint32_t size;
    uint8_t bytes[];
};

static bool open_router(struct crumb_network *network, uint32_t index, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->scenario;
    struct crumb_lab_node *node = &network->nodes[index];
    node->place = crumb_place_of(scenario, index);
    node->wake_ns = CRUMB_NEVER;
    struct crumb_link *link = crumb_wire_link(&network->wire, index, error);
    if (link == NULL)
        return false;
    crumb_links_add(&node->links, link);

    struct crumb_config config;
    crumb_lab_router_config(scenario, node->place.tier, &config);
    struct crumb_address uplink = crumb_wire_address(CRUMB_UPLINK), peers[CRUMB_MAX_PEERS];
    struct crumb_route_config route = {.via = &uplink, .via_count = 1};
    config.routes = &route;
    config.route_count = 1;
    config.peers = peers;
    if (crumb_tier_searches(&scenario->tiers[node->place.tier]))
        config.peer_count = scenario->tiers[node->place.tier].routers;
    for (uint32_t i = 0; i < config.peer_count; i++)
        peers[i] = crumb_wire_address(node->place.first_peer + i);

    struct crumb_router_parts parts = {
        .links = &node->links,
        .pool = network->wire.pool,
        .seed = crumb_random_next(&network->random),
    };
    node->router = crumb_router_create(&config, &parts, error);
    return node->router != NULL;
}

bool crumb_network_open(struct crumb_network *network, const struct crumb_scenario *scenario,
                        struct crumb_error *error)
{
    *network = (struct crumb_network){.scenario = scenario, .random = {crumb_mix(~scenario->seed)}};
    network->origin.random.state = crumb_random_next(&network->random);
    if (!crumb_wire_open(&network->wire, crumb_lab_held_buffers(scenario), error))
        return false;
    uint32_t count = crumb_count_routers(scenario);
    network->nodes = calloc(count, sizeof(*network->nodes));
    if (network->nodes == NULL)
        return crumb_fail(error, "not enough memory for %u routers; use fewer", count);
    while (network->node_count < count) {
        if (!open_router(network, network->node_count++, error))
            return false;
    }
    return true;
}

void crumb_network_close(struct crumb_network *network)
{
    for (uint32_t i = 0; i < network->node_count; i++) {
        struct crumb_lab_node *node = &network->nodes[i];
        crumb_router_free(node->router);
        if (node->links.count > 0)
            node->links.at[0]->ops->close(node->links.at[0]);
    }
    free(network->nodes);
    crumb_events_free(&network->events);
    crumb_users_free(&network->users);
    crumb_wire_close(&network->wire);
}

static bool out_of_memory(struct crumb_error *error)
{
    return crumb_fail(
        error, "not enough memory for the packets under way; lower workload.rate or the delays");
}

static bool send_at(struct crumb_network *network, uint64_t time_ns,
                    const struct crumb_datagram *datagram, struct crumb_error *error)
{
    struct packet *packet = malloc(sizeof(*packet) + datagram->payload.size);
    if (packet == NULL)
        return out_of_memory(error);
    *packet = (struct packet){datagram->from, (uint32_t)datagram->payload.size};
    memcpy(packet->bytes, datagram->payload.at, packet->size);
    struct crumb_event arrival = {.time_ns = time_ns + network->scenario->link_delay_ns,
                                  .node = datagram->to,
                                  .packet = packet};
    return crumb_events_add(&network->events, arrival) || out_of_memory(error);
}

/* Passes on what a router has sent. Users sit at their routers, with no link between. */
static bool switch_datagram(struct crumb_network *network, struct crumb_datagram datagram,
                            struct crumb_error *error)
{
    if (datagram.to >= CRUMB_FIRST_USER)
        return crumb_users_receive(&network->users, datagram.to - CRUMB_FIRST_USER,
                                   datagram.payload, network->now_ns, error);
    const struct crumb_place *sender = &network->nodes[datagram.from].place;
    if (datagram.to == CRUMB_UPLINK)
        datagram.to = crumb_node_above(network->scenario, sender, &network->random);
    else if (datagram.to >= network->node_count)
        return crumb_fail(error, "a router sent a packet to an address that nobody has");
    else if (network->nodes[datagram.to].place.tier < sender->tier)
        datagram.from = CRUMB_UPLINK; /* Data is taken only from the face that was asked */
    return send_at(network, network->now_ns, &datagram, error);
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
    uint64_t ready_ns;
    if (!crumb_origin_serve(&network->origin, datagram->payload, network->now_ns, &data, &ready_ns,
                            error))
        return false;
    struct crumb_datagram reply = {CRUMB_UPLINK, datagram->from, crumb_written(&data)};
    return send_at(network, ready_ns, &reply, error);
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

bool crumb_network_run(struct crumb_network *network, uint64_t time_ns, struct crumb_error *error)
{
    bool going = true;
    while (going && network->events.count > 0 &&
           crumb_events_next_ns(&network->events) <= time_ns) {
        struct crumb_event event = crumb_events_take(&network->events);
        going = happen(network, &event, error);
        free(event.packet);
    }
    return going;
}

bool crumb_network_request(struct crumb_network *network, const struct crumb_request *request,
                           bool measured, struct crumb_error *error)
{
    uint8_t buffer[CRUMB_END_PACKET_BYTES];
    struct crumb_writer interest = crumb_writer_on(buffer, sizeof(buffer));
    uint32_t user;
    if (!crumb_network_run(network, request->time_ns, error) ||
        !crumb_users_ask(&network->users, request, measured, &interest, &user, error))
        return false;
    network->now_ns = request->time_ns;
    struct crumb_datagram datagram = {CRUMB_FIRST_USER + user, request->router,
                                      crumb_written(&interest)};
    return deliver(network, &datagram, error);
}

void crumb_network_tier_stats(struct crumb_network *network, unsigned tier, struct crumb_stats *sum)
{
    *sum = (struct crumb_stats){0};
    for (uint32_t i = 0; i < network->node_count; i++) {
        if (network->nodes[i].place.tier != tier)
            continue;
        struct crumb_snapshot snapshot;
        crumb_router_sweep(network->nodes[i].router, network->now_ns);
        crumb_router_snapshot(network->nodes[i].router, &snapshot);
        for (size_t stat = 0; stat < CRUMB_STATS; stat++)
            sum->values[stat] += snapshot.stats.values[stat];
    }
}
