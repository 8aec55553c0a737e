/* Management in the control step: commands in, new settings published, and responses out. */
#include "purge/purger.h"
#include "state.h"

#include <stdlib.h>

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

static void serve(struct crumb_router *router, struct rte_mbuf *buffer, uint64_t now_ns)
{
    struct crumb_packet interest;
    struct crumb_parameters erase;
    crumb_parse(crumb_buffer_bytes(buffer), &interest);
    if (crumb_manager_serve(router->manager, &crumb_metadata(buffer)->face, &interest, now_ns,
                            &erase))
        crumb_router_erase(router, buffer, erase.name,
                           (erase.present & CRUMB_HAS_COUNT) != 0 ? erase.count : UINT64_MAX,
                           now_ns);
    else
        rte_pktmbuf_free(buffer);
}

static void send_outgoing(struct crumb_router *router, uint64_t now_ns)
{
    struct crumb_outgoing *packet = crumb_manager_take_outgoing(router->manager);
    if (packet == NULL)
        return;
    crumb_worker_enter(router->worker, now_ns);
    for (struct crumb_outgoing *next; packet != NULL; packet = next) {
        next = packet->next;
        crumb_worker_send(router->worker, &packet->face, packet->wire, &packet->envelope, NULL);
        free(packet);
    }
    crumb_worker_leave(router->worker);
}

void crumb_router_manage(struct crumb_router *router, struct rte_mbuf **commands, unsigned count,
                         uint64_t now_ns)
{
    crumb_manager_step(router->manager, now_ns);
    for (unsigned i = 0; i < count; i++)
        serve(router, commands[i], now_ns);
    if (count > 0) /* a connection may have ended while its command waited */
        crumb_manager_step(router->manager, now_ns);
    /* Before the responses, so that a route works by the time its producer hears of it. Only memory
     * can lack, and then the next step tries again. */
    struct crumb_error error;
    if (crumb_manager_has_changed(router->manager))
        crumb_router_publish_managed(router, now_ns, &error);
    send_outgoing(router, now_ns);
    count_upstreams_down(router);
}
