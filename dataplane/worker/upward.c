/* Choosing an upstream for a breadcrumb, and sending its Interest there. */
#include "worker.h"

/* A forwarding hint says where to go when it has a route of its own. A hint that only the default
 * route matches may name this very network, so then the Interest's name decides. */
static struct crumb_bytes name_to_route(const struct crumb_routes *routes,
                                        const struct crumb_packet *interest)
{
    struct crumb_bytes hint = interest->interest.hint;
    struct crumb_tlv element;
    while (hint.size > 0 && crumb_tlv_next(&hint, &element)) {
        const struct crumb_route *route = element.type == CRUMB_TLV_NAME
                                              ? crumb_routes_match(routes, element.value, SIZE_MAX)
                                              : NULL;
        if (route != NULL && route->prefix.size > 0)
            return element.value;
    }
    /* A route may name the digest too. */
    size_t digest_size = interest->interest.digest != NULL ? 2 + CRUMB_DIGEST_BYTES : 0;
    return (struct crumb_bytes){interest->name.at, interest->name.size + digest_size};
}

/* Why the Interest may not go to `via`, or CRUMB_OK. */
static enum crumb_stat check_via(const struct crumb_packet *interest, const struct crumb_face *from,
                                 const struct crumb_face *via)
{
    if (crumb_face_equal(via, from))
        return CRUMB_DROP_NO_ROUTE;
    if ((via->flags & CRUMB_FACE_LOCAL) != 0)
        return CRUMB_OK;
    enum crumb_scope scope = crumb_scope_of(interest->name);
    if (scope == CRUMB_SCOPE_HOST ||
        (scope == CRUMB_SCOPE_HOP && (from->flags & CRUMB_FACE_LOCAL) == 0))
        return CRUMB_DROP_SCOPE;
    const uint8_t *hop_limit = interest->interest.hop_limit;
    return hop_limit != NULL && *hop_limit <= 1 ? CRUMB_DROP_HOP_LIMIT : CRUMB_OK;
}

/* A bit for each of the route's upstreams that the Interest may go to. */
static unsigned allowed_vias(const struct crumb_route *route, const struct crumb_packet *interest,
                             const struct crumb_face *from, enum crumb_stat *why_not)
{
    unsigned allowed = 0;
    for (unsigned i = 0; i < route->via_count; i++) {
        enum crumb_stat verdict = check_via(interest, from, &route->via[i]);
        if (verdict == CRUMB_OK)
            allowed |= 1U << i;
        else if (verdict != CRUMB_DROP_NO_ROUTE)
            *why_not = verdict;
    }
    return allowed;
}

/* Of those that have not Nacked: the first that has not been asked, or else the one that was asked
 * longest ago. So a retransmission tries the next upstream. */
static const struct crumb_face *choose(const struct crumb_route *route, unsigned allowed,
                                       const struct crumb_breadcrumb *breadcrumb)
{
    const struct crumb_face *chosen = NULL;
    uint64_t earliest_ns = CRUMB_NEVER;
    for (; allowed != 0; allowed &= allowed - 1) {
        const struct crumb_face *via = &route->via[__builtin_ctz(allowed)];
        const struct crumb_party *asked = crumb_party_find(&breadcrumb->asked, via);
        if (asked == NULL)
            return via;
        if (asked->nack == 0 && asked->expires_ns < earliest_ns) {
            earliest_ns = asked->expires_ns;
            chosen = via;
        }
    }
    return chosen;
}

static void send_interest(struct crumb_worker *worker, const struct crumb_face *via,
                          const struct crumb_packet *interest, struct rte_mbuf *spare)
{
    struct crumb_envelope envelope = {.congestion_mark = interest->envelope.congestion_mark};
    if (CRUMB_LIKELY(interest->interest.hop_limit == NULL)) {
        crumb_worker_send(worker, via, interest->wire, &envelope, spare);
        return;
    }
    uint8_t wire[CRUMB_MAX_PACKET_BYTES];
    memcpy(wire, interest->wire.at, interest->wire.size);
    wire[interest->interest.hop_limit - interest->wire.at] = *interest->interest.hop_limit - 1;
    crumb_worker_send(worker, via, (struct crumb_bytes){wire, interest->wire.size}, &envelope,
                      spare);
}

enum crumb_stat crumb_go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                                const struct crumb_packet *interest, const struct crumb_face *from,
                                struct rte_mbuf *spare)
{
    const struct crumb_routes *routes = worker->settings->routes;
    struct crumb_bytes name = name_to_route(routes, interest);
    if (from == NULL)
        from = &breadcrumb->parties[0].face;

    /* A shorter prefix serves when the longest leads only back to the asker, or out of scope. */
    enum crumb_stat why_not = CRUMB_DROP_NO_ROUTE;
    const struct crumb_route *route = NULL;
    unsigned allowed = 0;
    while (allowed == 0) {
        route = crumb_routes_match(routes, name, route != NULL ? route->prefix.size : SIZE_MAX);
        if (route == NULL)
            return why_not;
        allowed = allowed_vias(route, interest, from, &why_not);
    }
    const struct crumb_face *via = choose(route, allowed, breadcrumb);
    if (via == NULL)
        return CRUMB_DROP_NO_ROUTE;
    struct crumb_party *asked =
        crumb_party_take(&worker->breadcrumbs, breadcrumb, &breadcrumb->asked, via);
    if (asked == NULL)
        return CRUMB_DROP_BREADCRUMBS_FULL;

    memcpy(&asked->nonce, interest->interest.nonce, sizeof(asked->nonce));
    breadcrumb->sent_ns = worker->lane.now_ns;
    asked->expires_ns = breadcrumb->sent_ns + interest->interest.lifetime_ms * CRUMB_MS;
    crumb_breadcrumb_set_timer(&worker->breadcrumbs, breadcrumb, breadcrumb->expires_ns);
    send_interest(worker, via, interest, spare);
    return CRUMB_OK;
}
