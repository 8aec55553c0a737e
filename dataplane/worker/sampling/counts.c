/* Reporting the requests for sampled names to the control thread, in their order. */
#include "dataplane/worker/output/handoff.h"
#include "sampling.h"

#include <rte_ring_elem.h>

/* A hot name is reported once for all its requests in a row within this time. */
#define RUN_NS (100 * CRUMB_US)
#define WAKING_SAMPLES 256 /* so that steering keeps up with a small store */

static void report(struct crumb_worker *worker)
{
    struct crumb_dataplane *plane = worker->plane;
    struct crumb_tally *tally = &worker->tally;
    unsigned room;
    unsigned queued = rte_ring_enqueue_burst_elem(
        plane->samples, tally->outgoing, sizeof(struct crumb_sample), tally->outgoing_count, &room);
    crumb_add(&worker->lcore.stats, CRUMB_STAT_SAMPLES_LOST, tally->outgoing_count - queued);
    tally->outgoing_count = 0;
    if (room < CRUMB_SAMPLE_QUEUE - WAKING_SAMPLES)
        crumb_wake_thread(plane, plane->worker_count);
}

void crumb_tally(struct crumb_worker *worker, uint64_t hash)
{
    struct crumb_tally *tally = &worker->tally;
    const uint64_t now_ns = worker->lcore.now_ns;
    struct crumb_sample *last =
        &tally->outgoing[tally->outgoing_count - (tally->outgoing_count > 0)];
    if (tally->outgoing_count > 0 && last->hash == hash && now_ns - last->time_ns < RUN_NS) {
        last->requests++;
        return;
    }
    if (tally->outgoing_count == CRUMB_LENGTH(tally->outgoing))
        report(worker);
    tally->outgoing[tally->outgoing_count++] = (struct crumb_sample){hash, now_ns, 1};
}

void crumb_tally_flush(struct crumb_worker *worker)
{
    if (worker->tally.outgoing_count > 0)
        report(worker);
}

void crumb_dataplane_set_sample_limit(struct crumb_dataplane *plane, uint64_t limit)
{
    /* Workers read this line at every burst, so it is written only when it changes. */
    if (plane->sample_limit != limit)
        CRUMB_POKE(plane->sample_limit, limit);
}

unsigned crumb_dataplane_samples(struct crumb_dataplane *plane, struct crumb_sample *samples,
                                 unsigned capacity)
{
    return rte_ring_sc_dequeue_burst_elem(plane->samples, samples, sizeof(*samples), capacity,
                                          NULL);
}
