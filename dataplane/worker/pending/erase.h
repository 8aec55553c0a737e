/* The start and the end of a breadcrumb, with all that is counted for it. Only the name's owner
 * calls. */
#pragma once

#include "dataplane/worker/worker.h"

/* The rest of crumb_count_breadcrumb. */
void crumb_count_prefix(struct crumb_worker *worker, const struct crumb_breadcrumb *breadcrumb,
                        int change);

/* `change` is 1 for a breadcrumb that has just been added, and has its charge. */
static CRUMB_INLINE void crumb_count_breadcrumb(struct crumb_worker *worker,
                                                const struct crumb_breadcrumb *breadcrumb,
                                                int change)
{
    crumb_add(&worker->lcore.stats, CRUMB_GAUGE_BREADCRUMBS, change);
    crumb_shares_add(&worker->shares, breadcrumb->charge, change);
    if (CRUMB_UNLIKELY((breadcrumb->selectors & CRUMB_CAN_BE_PREFIX) != 0))
        crumb_count_prefix(worker, breadcrumb, change);
}

static CRUMB_INLINE void crumb_erase(struct crumb_worker *worker,
                                     struct crumb_breadcrumb *breadcrumb)
{
    crumb_count_breadcrumb(worker, breadcrumb, -1);
    crumb_breadcrumb_remove(&worker->breadcrumbs, breadcrumb);
}

/* Remembers the nonces of a breadcrumb that is about to go, if the store may not end their loops.
 */
void crumb_bury_nonces(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);

/* Nacks one asker, which then waits no longer. `from` is the upstream that Nacked, or NULL. */
void crumb_nack_asker(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                      struct crumb_record *in, uint8_t reason, const struct crumb_face *from);
/* Nacks everyone who waits on the breadcrumb, and erases it. */
void crumb_nack_askers(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb,
                       uint8_t reason, const struct crumb_face *from);
