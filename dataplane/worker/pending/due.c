#include "due.h"
#include "dataplane/worker/disk/reads.h"
#include "dataplane/worker/upstream/health/silence.h"
#include "erase.h"
#include "review.h"
#include "search.h"

/* Buckets looked at in one step, after a change of routes. */
#define REVIEW_BUCKETS 256

unsigned crumb_run_timers(struct crumb_worker *worker)
{
    const uint64_t now_ns = worker->lcore.now_ns;
    const unsigned sorted = crumb_timers_sort(&worker->breadcrumbs.timers, now_ns);
    unsigned done = 0;
    for (; done < 2 * CRUMB_BURST; done++) {
        struct crumb_breadcrumb *breadcrumb = crumb_breadcrumbs_due(&worker->breadcrumbs, now_ns);
        if (breadcrumb == NULL)
            break;
        if (breadcrumb->reading) {
            crumb_read_is_overdue(worker, breadcrumb);
        } else if (breadcrumb->searching) {
            crumb_search_is_due(worker, breadcrumb);
        } else if (breadcrumb->expires_ns > now_ns) {
            crumb_review(worker, breadcrumb);
        } else {
            crumb_worker_count(worker, CRUMB_STAT_EXPIRED);
            crumb_note_expiry(worker, breadcrumb);
            crumb_bury_nonces(worker, breadcrumb);
            crumb_erase(worker, breadcrumb);
        }
    }
    return sorted + done;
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
        struct crumb_breadcrumb *next =
            crumb_breadcrumb_at(table, *crumb_breadcrumbs_bucket(table, worker->review_cursor++));
        while (next != NULL) {
            struct crumb_breadcrumb *breadcrumb = next;
            next = crumb_breadcrumb_at(table, breadcrumb->next);
            if (!breadcrumb->searching && breadcrumb->expires_ns > worker->lcore.now_ns)
                crumb_review(worker, breadcrumb);
        }
    }
    worker->review_left -= buckets;
    return buckets != 0;
}
