#include "review.h"
#include "dataplane/worker/upstream/health/health.h"
#include "dataplane/worker/upstream/select.h"
#include "erase.h"

#include <crumb/forward/replicas.h>

/* A breadcrumb with its first Interest, and where that may go now. */
struct review {
    struct crumb_worker *worker;
    struct crumb_breadcrumb *breadcrumb;
    struct crumb_packet interest;
    struct crumb_next_hops hops; /* `route` is NULL if there are none */
};

static void find_hops(struct review *review)
{
    const struct crumb_breadcrumb *breadcrumb = review->breadcrumb;
    if (breadcrumb->pinned ||
        crumb_find_next_hops(review->worker->settings->routes, &review->interest,
                             &breadcrumb->in.face, breadcrumb->by_name, &review->hops) != CRUMB_OK)
        review->hops = (struct crumb_next_hops){0};
}

static void begin(struct review *review, struct crumb_worker *worker,
                  struct crumb_breadcrumb *breadcrumb)
{
    review->worker = worker;
    review->breadcrumb = breadcrumb;
    crumb_breadcrumb_interest(breadcrumb, &review->interest);
    find_hops(review);
}

struct crumb_asked crumb_asked_of(struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_asked asked = {0};
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        asked.sent_ns = CRUMB_MAX(asked.sent_ns, out->sent_ns);
        if (out->nack != 0)
            continue;
        asked.lapses_ns = CRUMB_MAX(asked.lapses_ns, out->expires_ns);
        asked.lifetime_ns = CRUMB_MAX(asked.lifetime_ns, out->expires_ns - out->sent_ns);
        asked.hop_limit =
            CRUMB_MAX(asked.hop_limit, out->hop_limit != 0 ? out->hop_limit : UINT8_MAX + 1U);
    }
    return asked;
}

uint64_t crumb_turn_ns(const struct crumb_record *in, const struct crumb_asked *asked)
{
    if (in->turn == CRUMB_TURN_SOON)
        return asked->sent_ns + CRUMB_SUPPRESSION_NS;
    return in->turn == CRUMB_TURN_ON_LAPSE && asked->lapses_ns != 0 &&
                   in->expires_ns > asked->lapses_ns + CRUMB_SUPPRESSION_NS
               ? asked->lapses_ns
               : CRUMB_NEVER;
}

/* Sends an asker's own Interest upward, for the time that it has left. */
static bool take_turn(struct review *review, struct crumb_record *in)
{
    struct crumb_worker *worker = review->worker;
    in->turn = CRUMB_TURN_TAKEN;
    if (in->expires_ns < worker->lcore.now_ns + CRUMB_MS || review->breadcrumb->pinned)
        return false;
    const struct crumb_interest_changes changes = {
        .nonce = in->nonce,
        .lifetime_ms = (uint32_t)((in->expires_ns - worker->lcore.now_ns) / CRUMB_MS),
        .hop_limit = in->hop_limit != 0 ? in->hop_limit : -1};
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer writer = crumb_writer_on(storage, sizeof(storage));
    crumb_write_changed(&writer, &review->interest, &changes);
    struct crumb_packet interest;
    struct crumb_next_hops hops;
    if (writer.overflowed || crumb_parse(crumb_written(&writer), &interest) != CRUMB_OK) {
        crumb_worker_count(worker, CRUMB_DROP_OVERSIZED);
        return false;
    }
    return crumb_find_next_hops(worker->settings->routes, &interest, &in->face,
                                review->breadcrumb->by_name, &hops) == CRUMB_OK &&
           crumb_go_upward(worker, review->breadcrumb,
                           &(struct crumb_request){&interest, &in->face, NULL}, &hops);
}

/* Of the askers whose turn has come, or with `at_once` of all that have not had one, the one that
 * waits longest goes upward. Returns whether one did. */
static bool take_a_turn(struct review *review, bool at_once)
{
    const struct crumb_asked asked = crumb_asked_of(review->breadcrumb);
    for (;;) {
        struct crumb_record *longest = NULL;
        for (struct crumb_record *in = &review->breadcrumb->in; in != NULL; in = in->next) {
            if ((at_once ? in->turn != CRUMB_TURN_TAKEN
                         : crumb_turn_ns(in, &asked) <= review->worker->lcore.now_ns) &&
                (longest == NULL || in->expires_ns > longest->expires_ns))
                longest = in;
        }
        if (longest == NULL)
            return false;
        if (take_turn(review, longest))
            return true;
    }
}

/* When the last upstream that may still answer is overdue, or 0 if there is none. Each leaves at
 * least half of the time that remained to those after it. */
static uint64_t overdue_ns(struct crumb_breadcrumb *breadcrumb, const struct crumb_route *route)
{
    uint64_t latest_ns = 0;
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        int via = crumb_route_find(route, &out->face);
        if (via < 0 || out->nack != 0)
            continue;
        uint64_t wait_ns = breadcrumb->expires_ns - CRUMB_MIN(out->sent_ns, breadcrumb->expires_ns);
        if (route->replicas != NULL && !crumb_is_multicast(route))
            wait_ns =
                CRUMB_MIN(wait_ns / 2, crumb_health_patience_ns(&route->replicas->health[via]));
        latest_ns = CRUMB_MAX(latest_ns, out->sent_ns + wait_ns);
    }
    return latest_ns;
}

void crumb_await(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_route *route)
{
    if (breadcrumb->searching)
        return;
    uint64_t due_ns = route != NULL ? overdue_ns(breadcrumb, route) : 0;
    if (due_ns <= worker->lcore.now_ns)
        due_ns = breadcrumb->expires_ns;
    const struct crumb_asked asked = crumb_asked_of(breadcrumb);
    for (const struct crumb_record *in = &breadcrumb->in; in != NULL; in = in->next)
        due_ns = CRUMB_MIN(due_ns, crumb_turn_ns(in, &asked));
    crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer, due_ns);
}

/* Sends the first Interest to an upstream that has not had it, or under multicast to all such. */
static bool ask_another(struct review *review)
{
    struct crumb_breadcrumb *breadcrumb = review->breadcrumb;
    struct crumb_next_hops hops = review->hops;
    const struct crumb_request request = {&review->interest, &breadcrumb->in.face, NULL};
    if (crumb_is_multicast(hops.route))
        return crumb_multicast(review->worker, breadcrumb, &request, &hops, false);
    hops.allowed = hops.route != NULL ? crumb_unasked(&hops, breadcrumb) : 0;
    if (hops.allowed == 0)
        return false;
    /* A call with parameters may have had its effect at any upstream that has not refused it. */
    if (review->interest.interest.has_parameters && crumb_asked_of(breadcrumb).lapses_ns != 0)
        return false;
    if (!crumb_go_upward(review->worker, breadcrumb, &request, &hops))
        return false;
    crumb_worker_count(review->worker, CRUMB_STAT_FAILOVERS);
    return true;
}

/* A hint that every upstream has refused may name this very network. */
static bool ask_by_name(struct review *review)
{
    if (review->interest.interest.hint.size == 0 || review->breadcrumb->by_name ||
        crumb_asked_of(review->breadcrumb).lapses_ns != 0)
        return false;
    review->breadcrumb->by_name = true;
    find_hops(review);
    return ask_another(review);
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
static uint8_t final_nack(struct crumb_breadcrumb *breadcrumb, const struct crumb_route *route,
                          uint64_t now_ns)
{
    unsigned given_up = route != NULL && overdue_ns(breadcrumb, route) <= now_ns
                            ? crumb_upstreams_from(route, CRUMB_UPSTREAM_DOWN)
                            : 0;
    uint8_t reason = 0;
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        int via = given_up != 0 ? crumb_route_find(route, &out->face) : -1;
        if (out->nack != 0)
            reason = reason != 0 ? milder(reason, out->nack) : out->nack;
        else if (out->expires_ns > now_ns && (via < 0 || (given_up >> via & 1) == 0))
            return 0;
    }
    return reason;
}

/* If all upstreams but one have Nacked and that one is an asker too, each router would wait for the
 * other until the Interest expired. So it is told. */
static void nack_last_upstream(struct review *review)
{
    struct crumb_breadcrumb *breadcrumb = review->breadcrumb;
    const struct crumb_record *last = NULL, *nacker = NULL;
    uint8_t reason = CRUMB_NACK_UNSPECIFIED;
    for (const struct crumb_record *out = crumb_out_records(breadcrumb); out != NULL;
         out = out->next) {
        if (out->nack != 0) {
            reason = milder(reason, out->nack);
            nacker = out;
        } else if (last == NULL) {
            last = out;
        } else {
            return;
        }
    }
    struct crumb_record *in =
        last != NULL && nacker != NULL ? crumb_record_find(&breadcrumb->in, &last->face) : NULL;
    if (in != NULL)
        crumb_nack_asker(review->worker, breadcrumb, in, reason, &nacker->face);
}

/* May erase the breadcrumb. A multicast route passes no Nack down: a member that joins may answer.
 */
static void wait_or_nack(struct review *review)
{
    struct crumb_breadcrumb *breadcrumb = review->breadcrumb;
    const struct crumb_route *route = review->hops.route;
    uint8_t reason =
        crumb_is_multicast(route) ? 0 : final_nack(breadcrumb, route, review->worker->lcore.now_ns);
    if (reason != 0 && !breadcrumb->searching) {
        crumb_nack_askers(review->worker, breadcrumb, reason, &breadcrumb->out.face);
        return;
    }
    if (!crumb_is_multicast(route) && !breadcrumb->searching)
        nack_last_upstream(review);
    crumb_await(review->worker, breadcrumb, route);
}

/* Duplicate refutes one nonce only, so another asker's may yet get through. */
static bool was_duplicate(struct crumb_breadcrumb *breadcrumb)
{
    const struct crumb_record *out = crumb_out_records(breadcrumb);
    while (out != NULL && out->nack != CRUMB_NACK_DUPLICATE)
        out = out->next;
    return out != NULL && crumb_asked_of(breadcrumb).lapses_ns == 0;
}

static void carry_on(struct review *review, bool wants_another)
{
    if (!(wants_another && ask_another(review)) &&
        !take_a_turn(review, was_duplicate(review->breadcrumb)))
        ask_by_name(review);
    wait_or_nack(review);
}

void crumb_review(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    struct review review;
    begin(&review, worker, breadcrumb);
    const struct crumb_route *route = review.hops.route;
    carry_on(&review, route != NULL && (crumb_is_multicast(route) ||
                                        overdue_ns(breadcrumb, route) <= worker->lcore.now_ns));
}

void crumb_follow_nack(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *nacker)
{
    struct review review;
    begin(&review, worker, breadcrumb);
    if (review.hops.route != NULL)
        crumb_note_nack(worker, review.hops.route, &nacker->face);
    carry_on(&review, true);
}
