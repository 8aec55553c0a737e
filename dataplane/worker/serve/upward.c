/* Finding the route for a breadcrumb, and sending its Interest up it. */
#include "upward.h"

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

enum crumb_stat crumb_find_next_hops(const struct crumb_worker *worker,
                                     const struct crumb_breadcrumb *breadcrumb,
                                     const struct crumb_packet *interest,
                                     const struct crumb_face *from, struct crumb_next_hops *way)
{
    const struct crumb_routes *routes = worker->settings->routes;
    struct crumb_bytes name = name_to_route(routes, interest);
    if (from == NULL)
        from = &breadcrumb->records[0].face;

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
    *way = (struct crumb_next_hops){route, allowed};
    return CRUMB_OK;
}

unsigned crumb_unasked(const struct crumb_next_hops *way, const struct crumb_breadcrumb *breadcrumb)
{
    unsigned unasked = way->allowed;
    for (unsigned i = 0; i < way->route->via_count; i++) {
        if (crumb_record_find(&breadcrumb->asked, &way->route->via[i]) != NULL)
            unasked &= ~(1U << i);
    }
    return unasked;
}

/* For a retransmission: an upstream that has not been asked, or else the one that was asked longest
 * ago and has not Nacked. -1 if there is none. */
static int choose_again(struct crumb_worker *worker, struct crumb_next_hops way,
                        const struct crumb_breadcrumb *breadcrumb)
{
    unsigned alive = way.allowed & ~crumb_upstreams_from(way.route, CRUMB_UPSTREAM_DOWN);
    way.allowed = alive != 0 ? alive : way.allowed;
    unsigned unasked = crumb_unasked(&way, breadcrumb);
    if (unasked != 0)
        return (int)crumb_select_among(worker, way.route, unasked, breadcrumb->interest.name);
    int chosen = -1;
    uint64_t earliest_ns = CRUMB_NEVER;
    for (const struct crumb_record *asked = breadcrumb->asked.first; asked != NULL;
         asked = asked->next) {
        int via = crumb_route_find(way.route, &asked->face);
        if (via >= 0 && (way.allowed >> via & 1) != 0 && asked->nack == 0 &&
            asked->sent_ns <= earliest_ns) {
            earliest_ns = asked->sent_ns;
            chosen = via;
        }
    }
    return chosen;
}

static void send_interest(struct crumb_worker *worker, const struct crumb_route *route,
                          const struct crumb_face *via, const struct crumb_packet *interest,
                          struct rte_mbuf *spare)
{
    struct crumb_envelope envelope = {.congestion_mark = interest->envelope.congestion_mark};
    if (route->select.kind == CRUMB_SELECT_WINNER && route->replicas != NULL)
        envelope.hit_mark = CRUMB_MARK_ASK;
    if (CRUMB_UNLIKELY(worker->settings->places) &&
        crumb_placement_marks(&worker->settings->placement))
        envelope.hit_mark = CRUMB_MARK_RELAYED;
    if (CRUMB_LIKELY(interest->interest.hop_limit == NULL)) {
        crumb_send_summed(worker, via, interest->wire, 0, &envelope, spare);
        return;
    }
    uint8_t wire[CRUMB_MAX_PACKET_BYTES];
    memcpy(wire, interest->wire.at, interest->wire.size);
    wire[interest->interest.hop_limit - interest->wire.at] = *interest->interest.hop_limit - 1;
    crumb_worker_send(worker, via, (struct crumb_bytes){wire, interest->wire.size}, &envelope,
                      spare);
}

bool crumb_ask(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
               const struct crumb_packet *interest, const struct crumb_route *route, unsigned via,
               struct rte_mbuf *spare)
{
    uint32_t asked_before = breadcrumb->asked.count;
    struct crumb_record *asked =
        crumb_record_take(&worker->breadcrumbs, breadcrumb, &breadcrumb->asked, &route->via[via]);
    if (asked == NULL)
        return false;
    memcpy(&asked->nonce, interest->interest.nonce, sizeof(asked->nonce));
    asked->resent = breadcrumb->asked.count == asked_before;
    asked->sent_ns = breadcrumb->sent_ns = worker->lcore.now_ns;
    asked->expires_ns = asked->sent_ns + interest->interest.lifetime_ms * CRUMB_MS;
    breadcrumb->has_replicas = route->replicas != NULL;
    send_interest(worker, route, &route->via[via], interest, spare);
    return true;
}

/* The rest of crumb_go_upward, for all but the first trip up a route with one upstream. */
__attribute__((noinline)) static enum crumb_stat go_by_choice(struct crumb_worker *worker,
                                                              struct crumb_breadcrumb *breadcrumb,
                                                              const struct crumb_packet *interest,
                                                              struct crumb_next_hops way,
                                                              struct rte_mbuf *spare)
{
    struct crumb_choice choice = {0};
    if (breadcrumb->asked.count == 0) {
        choice = crumb_select_first(worker, &way, interest);
    } else {
        int via = choose_again(worker, way, breadcrumb);
        if (via < 0)
            return CRUMB_DROP_NO_ROUTE;
        choice.via = (unsigned)via;
    }
    /* `interest` may lie in `spare`, so that can go only with the one and last packet. */
    if (!crumb_ask(worker, breadcrumb, interest, way.route, choice.via,
                   choice.copies == 0 ? spare : NULL))
        return CRUMB_DROP_BREADCRUMBS_FULL;
    for (unsigned copies = choice.copies; copies != 0; copies &= copies - 1)
        crumb_ask(worker, breadcrumb, interest, way.route, __builtin_ctz(copies), NULL);
    if (choice.copies != 0)
        rte_pktmbuf_free(spare);
    crumb_await(worker, breadcrumb, way.route);
    return CRUMB_OK;
}

enum crumb_stat crumb_go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                                const struct crumb_packet *interest, const struct crumb_face *from,
                                struct rte_mbuf *spare)
{
    struct crumb_next_hops way;
    enum crumb_stat verdict = crumb_find_next_hops(worker, breadcrumb, interest, from, &way);
    if (verdict != CRUMB_OK)
        return verdict;
    if (way.route->replicas != NULL || breadcrumb->asked.count > 0)
        return go_by_choice(worker, breadcrumb, interest, way, spare);
    crumb_breadcrumb_set_timer(&worker->breadcrumbs, breadcrumb, breadcrumb->expires_ns);
    crumb_ask(worker, breadcrumb, interest, way.route, 0, spare); /* the first always has room */
    return CRUMB_OK;
}
