/* Asking another upstream when one is overdue, Nacks or leaves its route, and learning from the
 * answers which upstreams are alive. A failover is no new request, so it is not `forwarded`. */
#include "upward.h"

/* Buckets looked at in one step, after a change of routes. */
#define REVIEW_BUCKETS 256

static bool find_own_way(const struct crumb_worker *worker,
                         const struct crumb_breadcrumb *breadcrumb, struct crumb_next_hops *way)
{
    return crumb_find_next_hops(worker, breadcrumb, &breadcrumb->interest, NULL, way) == CRUMB_OK;
}

/* When the last upstream that may still answer is overdue, or 0 if there is none. Each leaves at
 * least half of the time that remained to those after it. */
static uint64_t overdue_ns(const struct crumb_breadcrumb *breadcrumb,
                           const struct crumb_route *route)
{
    uint64_t latest_ns = 0;
    for (const struct crumb_record *asked = breadcrumb->asked.first; asked != NULL;
         asked = asked->next) {
        int via = crumb_route_find(route, &asked->face);
        if (via < 0 || asked->nack != 0)
            continue;
        uint64_t wait_ns =
            breadcrumb->expires_ns - CRUMB_MIN(asked->sent_ns, breadcrumb->expires_ns);
        if (route->replicas != NULL) {
            uint64_t patience_ns = crumb_health_patience_ns(&route->replicas->health[via]);
            wait_ns = CRUMB_MIN(wait_ns / 2, patience_ns);
        }
        latest_ns = CRUMB_MAX(latest_ns, asked->sent_ns + wait_ns);
    }
    return latest_ns;
}

void crumb_await(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_route *route)
{
    uint64_t due_ns = overdue_ns(breadcrumb, route);
    crumb_breadcrumb_set_timer(&worker->breadcrumbs, breadcrumb,
                               due_ns > worker->lcore.now_ns ? due_ns : breadcrumb->expires_ns);
}

/* Returns false if no upstream is left to ask. */
static bool ask_another(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                        const struct crumb_next_hops *way)
{
    unsigned unasked = crumb_unasked(way, breadcrumb);
    if (unasked == 0)
        return false;
    const struct crumb_packet *interest = &breadcrumb->interest;
    unsigned via = crumb_select_among(worker, way->route, unasked, interest->name);
    if (!crumb_ask(worker, breadcrumb, interest, way->route, via, NULL))
        return false;
    crumb_worker_count(worker, CRUMB_STAT_FAILOVERS);
    crumb_await(worker, breadcrumb, way->route);
    return true;
}

/* Of two reasons, the one that leaves the asker more hope. */
static uint8_t milder(uint8_t a, uint8_t b)
{
    if (a == CRUMB_NACK_UNSPECIFIED || b == CRUMB_NACK_UNSPECIFIED)
        return CRUMB_MAX(a, b);
    return CRUMB_MIN(a, b);
}

/* What to Nack the askers with, or 0 while none has Nacked or one may still answer. One that is
 * down is waited for only until it is overdue. `route` may be NULL. */
static uint8_t final_nack(const struct crumb_breadcrumb *breadcrumb,
                          const struct crumb_route *route, uint64_t now_ns)
{
    unsigned given_up = route != NULL && overdue_ns(breadcrumb, route) <= now_ns
                            ? crumb_upstreams_from(route, CRUMB_UPSTREAM_DOWN)
                            : 0;
    uint8_t reason = 0;
    for (const struct crumb_record *asked = breadcrumb->asked.first; asked != NULL;
         asked = asked->next) {
        int via = given_up != 0 ? crumb_route_find(route, &asked->face) : -1;
        if (asked->nack != 0)
            reason = reason != 0 ? milder(reason, asked->nack) : asked->nack;
        else if (asked->expires_ns > now_ns && (via < 0 || (given_up >> via & 1) == 0))
            return 0;
    }
    return reason;
}

/* `way` is NULL if there is none. May erase the breadcrumb. */
static void wait_or_nack(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                         const struct crumb_next_hops *way)
{
    uint8_t reason = final_nack(breadcrumb, way != NULL ? way->route : NULL, worker->lcore.now_ns);
    if (reason != 0)
        crumb_nack_askers(worker, breadcrumb, reason);
    else if (way != NULL)
        crumb_await(worker, breadcrumb, way->route);
    else
        crumb_breadcrumb_set_timer(&worker->breadcrumbs, breadcrumb, breadcrumb->expires_ns);
}

void crumb_review(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_next_hops way;
    if (!find_own_way(worker, breadcrumb, &way))
        wait_or_nack(worker, breadcrumb, NULL);
    else if (overdue_ns(breadcrumb, way.route) > worker->lcore.now_ns ||
             !ask_another(worker, breadcrumb, &way))
        wait_or_nack(worker, breadcrumb, &way);
}

unsigned crumb_review_rerouted(struct crumb_worker *worker)
{
    struct crumb_breadcrumbs *table = &worker->breadcrumbs;
    if (worker->reviewed_edition != worker->settings->routes_edition) {
        worker->reviewed_edition = worker->settings->routes_edition;
        worker->review_left = table->bucket_mask + 1;
    }
    if (table->count == 0)
        worker->review_left = 0;
    /* The cursor runs on through a further change, so that no bucket waits for ever. */
    unsigned buckets = CRUMB_MIN(worker->review_left, REVIEW_BUCKETS);
    for (unsigned i = 0; i < buckets; i++) {
        struct crumb_breadcrumb *next = *crumb_breadcrumbs_chain(table, worker->review_cursor++);
        while (next != NULL) {
            struct crumb_breadcrumb *breadcrumb = next;
            next = breadcrumb->next;
            if (!breadcrumb->searching && breadcrumb->expires_ns > worker->lcore.now_ns)
                crumb_review(worker, breadcrumb);
        }
    }
    worker->review_left -= buckets;
    return buckets != 0;
}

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

void crumb_follow_nack(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *nacker)
{
    struct crumb_next_hops way;
    if (!find_own_way(worker, breadcrumb, &way)) {
        wait_or_nack(worker, breadcrumb, NULL);
        return;
    }
    int via = crumb_route_find(way.route, &nacker->face);
    if (via >= 0 && way.route->replicas != NULL)
        note_heard(worker, &way.route->replicas->health[via]);
    if (!ask_another(worker, breadcrumb, &way))
        wait_or_nack(worker, breadcrumb, &way);
}

void crumb_note_answer(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *answerer, const struct crumb_packet *data)
{
    uint64_t now_ns = worker->lcore.now_ns;
    struct crumb_next_hops way;
    if (!find_own_way(worker, breadcrumb, &way) || way.route->replicas == NULL)
        return;
    for (const struct crumb_record *asked = breadcrumb->asked.first; asked != NULL;
         asked = asked->next) {
        int via = crumb_route_find(way.route, &asked->face);
        if (via < 0)
            continue;
        struct crumb_health *health = &way.route->replicas->health[via];
        if (asked == answerer) {
            if (!asked->resent) /* Karn's rule: the answer may be to either Interest */
                crumb_health_measure(health, asked->sent_ns, now_ns);
            note_data(worker, way.route, (unsigned)via, data);
        } else if (asked->nack != 0) {
            __atomic_fetch_add(&health->nacks, 1, __ATOMIC_RELAXED);
        } else if (asked->sent_ns <= answerer->sent_ns &&
                   crumb_health_note_miss(health, breadcrumb->hash, asked->sent_ns, now_ns)) {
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
