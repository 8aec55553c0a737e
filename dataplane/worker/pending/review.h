/* What a breadcrumb does while it waits for its upstreams: it passes on a later asker's Interest,
 * asks another upstream when one is overdue, Nacks or leaves its route, and gives up when none is
 * left. None of that is a new request, so it is not counted as `forwarded`. Only the name's owner
 * calls. */
#pragma once

#include "dataplane/worker/upstream/upward.h"

/* What a breadcrumb's out-records come to. */
struct crumb_asked {
    uint64_t sent_ns;     /* when it last went upward */
    uint64_t lapses_ns;   /* until when an upstream that has not Nacked holds it, or 0 */
    uint64_t lifetime_ns; /* the longest among those */
    unsigned hop_limit;   /* the highest among those; above 255 for none */
};

struct crumb_asked crumb_asked_of(struct crumb_breadcrumb *breadcrumb);

/* When the asker's own Interest is to go upward, or CRUMB_NEVER. */
uint64_t crumb_turn_ns(const struct crumb_record *in, const struct crumb_asked *asked);

/* After a trip up `route`, which may be NULL: sets the timer to when there is next something to do.
 * During a search the timer stays the search's. */
void crumb_await(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                 const struct crumb_route *route);

/* For a breadcrumb that has not expired and is not searching: does what is due, and sets the timer
 * again. It may erase the breadcrumb. */
void crumb_review(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* The same, once the out-record `nacker` has its Nack. The askers hear one only when no upstream is
 * left that may still answer. */
void crumb_follow_nack(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       const struct crumb_record *nacker);
