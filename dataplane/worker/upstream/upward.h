/* Sending a breadcrumb's Interest up its route. Only the name's owner calls. */
#pragma once

#include "next_hops.h"

#define CRUMB_SUPPRESSION_NS (CRUMB_SUPPRESSION_MS * CRUMB_MS)

/* One asker's Interest, on its way up. */
struct crumb_request {
    const struct crumb_packet *interest;
    const struct crumb_face *from;
    struct rte_mbuf *buffer; /* that holds it and may be used to send it, or NULL */
};

/* Sends the Interest to one face, and takes its buffer. Returns false, having taken nothing, for
 * lack of room. `hops` is NULL for a face that the asker has named. */
bool crumb_ask(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
               const struct crumb_request *request, const struct crumb_next_hops *hops,
               const struct crumb_face *to);

/* Sends it to those of the next hops that the route picks, and takes its buffer. Returns false,
 * having taken nothing, if none is to have it now. It leaves the breadcrumb's timer to the caller.
 */
bool crumb_go_upward(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                     const struct crumb_request *request, const struct crumb_next_hops *hops);

/* The same on a multicast route, to each upstream that has not had the Interest. With `repeats`,
 * also to those that had it longer ago than the suppression time. */
bool crumb_multicast(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                     const struct crumb_request *request, const struct crumb_next_hops *hops,
                     bool repeats);
