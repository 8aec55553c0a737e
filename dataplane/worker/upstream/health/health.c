#include "health.h"
#include "dataplane/worker/upstream/select.h"
#include "silence.h"

#include <crumb/forward/replicas.h>

static void note_heard(struct crumb_worker *worker, struct crumb_health *health)
{
    if (crumb_health_note_heard(health))
        crumb_worker_count(worker, CRUMB_STAT_UPSTREAMS_RETURNED);
}

static void note_data(struct crumb_worker *worker, const struct crumb_route *route, unsigned via,
                      const struct crumb_packet *data)
{
    struct crumb_health *health = &route->replicas->health[via];
    note_heard(worker, health);
    if (CRUMB_PEEK(health->nacks) != 0)
        CRUMB_POKE(health->nacks, 0);
    crumb_select_note_data(worker, route, via, data);
}

void crumb_note_nack(struct crumb_worker *worker, const struct crumb_route *route,
                     const struct crumb_face *face)
{
    int via = crumb_route_find(route, face);
    if (via >= 0 && route->replicas != NULL)
        note_heard(worker, &route->replicas->health[via]);
    else if (via >= 0)
        crumb_note_sign_of_life(worker, route);
}

void crumb_note_answer(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *answerer, const struct crumb_packet *data)
{
    uint64_t now_ns = worker->lcore.now_ns;
    struct crumb_next_hops hops;
    struct crumb_packet interest;
    crumb_breadcrumb_interest(breadcrumb, &interest);
    if (crumb_find_next_hops(worker->settings->routes, &interest, &breadcrumb->in.face,
                             breadcrumb->by_name, &hops) != CRUMB_OK)
        return;
    if (hops.route->replicas == NULL) {
        if (crumb_route_find(hops.route, &answerer->face) >= 0)
            crumb_note_sign_of_life(worker, hops.route);
        return;
    }
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        int via = crumb_route_find(hops.route, &out->face);
        if (via < 0)
            continue;
        struct crumb_health *health = &hops.route->replicas->health[via];
        if (out == answerer) {
            if (!out->resent) /* Karn's rule: the answer may be to either Interest */
                crumb_health_measure(health, out->sent_ns, now_ns);
            note_data(worker, hops.route, (unsigned)via, data);
        } else if (out->nack != 0) {
            __atomic_fetch_add(&health->nacks, 1, __ATOMIC_RELAXED);
        } else if (out->sent_ns <= answerer->sent_ns &&
                   crumb_health_note_miss(health, breadcrumb->hash, out->sent_ns, now_ns)) {
            crumb_worker_count(worker, CRUMB_STAT_UPSTREAMS_FAILED);
        }
    }
}

void crumb_note_late_reply(struct crumb_worker *worker, const struct crumb_face *face,
                           const struct crumb_packet *reply, uint64_t hash)
{
    const struct crumb_routes *routes = worker->settings->routes;
    const struct crumb_route *route = crumb_routes_match(routes, reply->name, SIZE_MAX);
    while (route != NULL && crumb_route_find(route, face) < 0)
        route = crumb_routes_match(routes, reply->name, route->prefix.size);
    if (route != NULL && route->replicas == NULL)
        crumb_note_sign_of_life(worker, route);
    if (route == NULL || route->replicas == NULL)
        return;
    unsigned via = (unsigned)crumb_route_find(route, face);
    struct crumb_health *health = &route->replicas->health[via];
    if (reply->kind == CRUMB_NACK) {
        note_heard(worker, health);
        return;
    }
    /* Only so does an upstream that is always outrun get the time that it needs. After a long
     * silence, though, the same name may well have been asked for again. */
    uint64_t sent_ns = CRUMB_PEEK(health->missed_ns);
    if (CRUMB_PEEK(health->missed_hash) == hash && CRUMB_PEEK(health->misses) != 0 &&
        worker->lcore.now_ns < sent_ns + CRUMB_DEFAULT_LIFETIME_MS * CRUMB_MS)
        crumb_health_measure(health, sent_ns, worker->lcore.now_ns);
    note_data(worker, route, via, reply);
}
