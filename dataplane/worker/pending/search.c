#include "search.h"
#include "dataplane/worker/output/handoff.h"
#include "erase.h"
#include "review.h"

/* Sends the breadcrumb's first Interest upward. Returns CRUMB_OK, or why it cannot. */
static enum crumb_stat go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    struct crumb_packet interest;
    struct crumb_next_hops hops;
    crumb_breadcrumb_interest(breadcrumb, &interest);
    enum crumb_stat verdict = crumb_find_next_hops(worker->settings->routes, &interest,
                                                   &breadcrumb->in.face, false, &hops);
    if (verdict == CRUMB_OK) { /* the first upstream always has room */
        crumb_go_upward(worker, breadcrumb,
                        &(struct crumb_request){&interest, &breadcrumb->in.face, NULL}, &hops);
        crumb_await(worker, breadcrumb, hops.route);
    }
    return verdict;
}

/* Under search.upward_after: the request goes upward, and the search goes on. */
static void go_upward_too(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer, breadcrumb->search_end_ns);
    go_upward(worker, breadcrumb);
}

/* Peers are not local, and none can hold the answer to an Interest with parameters. */
static bool is_searchable(const struct crumb_packet *packet)
{
    const uint8_t *hop_limit = packet->interest.hop_limit;
    return !packet->interest.has_parameters && (hop_limit == NULL || *hop_limit > 1) &&
           crumb_scope_of(packet->name) == CRUMB_SCOPE_GLOBAL;
}

bool crumb_start_search(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                        struct rte_mbuf *buffer, const struct crumb_parsed *interest)
{
    if (!is_searchable(&interest->packet) ||
        crumb_is_held(&worker->settings->purges, interest->packet.name))
        return false;
    if (crumb_control_is_behind(worker)) {
        crumb_worker_count(worker, CRUMB_STAT_SEARCHES_SKIPPED);
        return false;
    }
    const struct crumb_search_config *search = &worker->settings->search;
    const uint64_t now_ns = worker->lcore.now_ns;
    /* Half of the Interest's lifetime is left for the way up. */
    const uint64_t time_ns = CRUMB_MIN(search->time_ns, (breadcrumb->expires_ns - now_ns) / 2);
    const uint64_t upward_ns =
        search->also_upward ? CRUMB_MIN(search->upward_after_ns, time_ns) : time_ns;
    breadcrumb->searching = true;
    breadcrumb->search_end_ns = crumb_metadata(buffer)->deadline_ns = now_ns + time_ns;
    if (upward_ns == 0 && time_ns > 0)
        go_upward_too(worker, breadcrumb);
    else
        crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer, now_ns + upward_ns);
    crumb_hand_to_control(worker, buffer, interest, CRUMB_HANDOFF_SEARCH);
    crumb_worker_count(worker, CRUMB_STAT_SEARCHES);
    return true;
}

bool crumb_is_for_group(const struct crumb_worker *worker,
                        const struct crumb_breadcrumb *breadcrumb)
{
    return crumb_is_multicast(
        crumb_routes_match(worker->settings->routes, crumb_breadcrumb_name(breadcrumb), SIZE_MAX));
}

void crumb_stop_waiting(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    breadcrumb->searching = false;
    const bool went_upward = breadcrumb->out_count > 0;
    const enum crumb_stat verdict = went_upward ? CRUMB_OK : go_upward(worker, breadcrumb);
    crumb_worker_count(worker, verdict == CRUMB_OK ? CRUMB_STAT_FORWARDED : CRUMB_STAT_REFUSED);
    if (went_upward) {
        crumb_review(worker, breadcrumb);
    } else if (verdict != CRUMB_OK) {
        crumb_worker_count(worker, verdict);
        if (crumb_is_for_group(worker, breadcrumb)) /* its only member waits for the next */
            crumb_timer_set(&worker->breadcrumbs.timers, &breadcrumb->timer,
                            breadcrumb->expires_ns);
        else
            crumb_nack_askers(worker, breadcrumb, CRUMB_NACK_NO_ROUTE, NULL);
    }
}

static void end_search(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       enum crumb_stat how)
{
    crumb_worker_count(worker, how);
    crumb_stop_waiting(worker, breadcrumb);
}

void crumb_search_is_due(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb)
{
    if (breadcrumb->out_count == 0 && worker->lcore.now_ns < breadcrumb->search_end_ns)
        go_upward_too(worker, breadcrumb);
    else
        end_search(worker, breadcrumb, CRUMB_STAT_SEARCHES_TIMED_OUT);
}

void crumb_worker_search_failed(struct crumb_worker *worker, struct rte_mbuf *buffer)
{
    const struct crumb_parsed *interest = crumb_parsed(buffer);
    crumb_hand_off(worker, crumb_hash_owner(interest->hash, worker->plane->worker_count), buffer,
                   interest, CRUMB_HANDOFF_SEARCH_FAILED);
}

/* The nonce tells this search from an earlier one for the same name. */
static bool is_its_search(const struct crumb_breadcrumb *breadcrumb,
                          const struct crumb_packet *searched)
{
    struct crumb_packet own;
    crumb_breadcrumb_interest(breadcrumb, &own);
    return breadcrumb->searching && !breadcrumb->reading && searched->interest.nonce != NULL &&
           crumb_load32(searched->interest.nonce) == crumb_load32(own.interest.nonce);
}

void crumb_serve_failed_search(struct crumb_worker *worker, struct rte_mbuf *buffer,
                               const struct crumb_parsed *interest)
{
    struct crumb_breadcrumb *breadcrumb =
        crumb_breadcrumb_find(&worker->breadcrumbs, interest->hash, &interest->packet);
    if (breadcrumb == NULL || !is_its_search(breadcrumb, &interest->packet)) {
        crumb_worker_drop(worker, buffer, CRUMB_DROP_LATE_WALKER);
        return;
    }
    rte_pktmbuf_free(buffer);
    end_search(worker, breadcrumb, CRUMB_STAT_SEARCHES_ENDED);
}
