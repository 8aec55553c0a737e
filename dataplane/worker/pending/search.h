/* A breadcrumb's part in a domain search. The control thread runs the search, but the breadcrumb's
 * own timer ends it, so no request depends on that thread. Only the name's owner calls.
 *
 * A request that is searched for is counted when the search is over: as a search hit, as forwarded,
 * or as refused. */
#pragma once

#include "dataplane/worker/worker.h"

static CRUMB_INLINE bool crumb_has_domain(const struct crumb_settings *settings)
{
    return settings->domain.count > 0 && settings->search.kind != CRUMB_SEARCH_NONE &&
           settings->search.hops > 0;
}

/* For a new breadcrumb in a router that has a domain. Returns true if it has taken the buffer, and
 * false if the request is to go upward without a search. */
bool crumb_start_search(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                        struct rte_mbuf *buffer, const struct crumb_parsed *interest);

/* Whether its route is multicast, so that it is never searched for. */
bool crumb_is_for_group(const struct crumb_worker *worker,
                        const struct crumb_breadcrumb *breadcrumb);

/* Ends a search, or a read of the disk, that has found nothing: sends the request upward, and
 * counts it. It may erase the breadcrumb. */
void crumb_stop_waiting(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* For the timer of a breadcrumb that is searching. It may erase the breadcrumb. */
void crumb_search_is_due(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* Takes the buffer of an Interest whose search has found nothing. */
void crumb_serve_failed_search(struct crumb_worker *worker, struct rte_mbuf *buffer,
                               const struct crumb_parsed *interest);
