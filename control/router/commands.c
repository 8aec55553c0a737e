/* Registration in the control step: commands in, responses out, and routes kept up to date. */
#include "state.h"

static void publish_routes(struct crumb_router *router, uint64_t now_ns)
{
    struct crumb_error error; /* only memory can lack, and then the next step tries again */
    if (router->registry.changed)
        crumb_router_publish_routes(router, crumb_router_draft(router), now_ns, &error);
}

/* Counts again whenever an upstream has failed or returned, or the routes have changed. */
static void count_upstreams_down(struct crumb_router *router)
{
    uint64_t changes = crumb_dataplane_stat(router->plane, CRUMB_STAT_UPSTREAMS_FAILED) +
                       crumb_dataplane_stat(router->plane, CRUMB_STAT_UPSTREAMS_RETURNED) +
                       router->settings->routes_edition;
    if (changes == router->upstream_changes)
        return;
    router->upstream_changes = changes;
    uint64_t down = 0;
    for (unsigned i = 0; i < crumb_routes_count(router->settings->routes); i++) {
        const struct crumb_route *route = crumb_routes_at(router->settings->routes, i);
        for (unsigned j = 0; j < route->via_count; j++)
            down += crumb_route_report(route, j).state == CRUMB_UPSTREAM_DOWN;
    }
    CRUMB_POKE(crumb_worker_stats(router->worker)->values[CRUMB_GAUGE_UPSTREAMS_DOWN], down);
}

void crumb_router_upkeep_routes(struct crumb_router *router, uint64_t now_ns)
{
    uint64_t closed = crumb_dataplane_stat(router->plane, CRUMB_STAT_STREAMS_CLOSED);
    if (closed != router->streams_closed) {
        router->streams_closed = closed;
        crumb_registry_drop_closed(&router->registry, &router->links);
    }
    crumb_registry_expire(&router->registry, now_ns);
    publish_routes(router, now_ns);
    count_upstreams_down(router);
}

void crumb_router_serve_command(struct crumb_router *router, struct rte_mbuf *buffer,
                                uint64_t now_ns)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    struct crumb_stats *stats = crumb_worker_stats(router->worker);
    struct crumb_packet packet;
    struct crumb_command command;
    crumb_parse(crumb_buffer_bytes(buffer), &packet);
    crumb_count(stats, CRUMB_STAT_COMMANDS);
    enum crumb_status status = crumb_command_parse(packet.name, &command);
    if (status == CRUMB_STATUS_OK)
        status = crumb_registry_apply(&router->registry, &command, face, now_ns);
    else
        crumb_count(stats, CRUMB_DROP_BAD_COMMAND);
    /* The connection may have ended while the command waited. */
    crumb_registry_drop_closed(&router->registry, &router->links);
    /* Before the response, so that the route works by the time the producer hears of it. */
    publish_routes(router, now_ns);

    uint8_t wire[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer response = crumb_writer_on(wire, sizeof(wire));
    crumb_command_respond(&response, packet.name, status, &command);
    struct crumb_envelope envelope = crumb_reply_envelope(&packet.envelope);
    crumb_worker_enter(router->worker, now_ns);
    if (response.overflowed)
        crumb_worker_drop(router->worker, buffer, CRUMB_DROP_OVERSIZED);
    else
        crumb_worker_send(router->worker, face, crumb_written(&response), &envelope, buffer);
    crumb_worker_leave(router->worker);
}
