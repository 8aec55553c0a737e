/* Buffers between threads, and sleeping until there is one. */
#include "handoff.h"
#include "dataplane/worker/disk/level.h"

#include <rte_ring.h>

#include <sys/eventfd.h>

/* A link with no descriptor cannot wake its worker. */
#define POLLED_LEAST_SLEEP_NS (10 * CRUMB_US)
#define POLLED_MOST_SLEEP_NS CRUMB_MS

void crumb_wake_thread(struct crumb_dataplane *plane, unsigned thread)
{
    struct crumb_inbox *inbox = &plane->inboxes[thread];
    if (inbox->event_fd < 0)
        return;
    /* With the fence in crumb_worker_wait: either it sees the handoff, or this sees it asleep. */
    rte_smp_mb();
    if (CRUMB_PEEK(inbox->sleeping) &&
        __atomic_exchange_n(&inbox->sleeping, false, __ATOMIC_RELAXED))
        eventfd_write(inbox->event_fd, 1);
}

void crumb_worker_drop(struct crumb_worker *worker, struct rte_mbuf *buffer, enum crumb_stat reason)
{
    rte_pktmbuf_free(buffer);
    crumb_worker_count(worker, reason);
}

static void post(struct crumb_worker *worker, unsigned thread)
{
    struct crumb_dataplane *plane = worker->plane;
    struct crumb_batch *batch = &worker->handoffs[thread];
    unsigned posted = rte_ring_enqueue_burst(plane->inboxes[thread].ring, (void **)batch->buffers,
                                             batch->count, NULL);
    /* A search whose handoff is lost still ends, by its breadcrumb's timer. */
    for (unsigned i = posted; i < batch->count; i++) {
        if (crumb_metadata(batch->buffers[i])->handoff == CRUMB_HANDOFF_REQUEST)
            crumb_worker_count(worker, CRUMB_STAT_REFUSED);
        crumb_worker_drop(worker, batch->buffers[i],
                          thread == plane->worker_count ? CRUMB_DROP_CONTROL_BUSY
                                                        : CRUMB_DROP_WORKER_BUSY);
    }
    batch->count = 0;
    worker->threads_with_handoffs &= ~(UINT64_C(1) << thread);
    crumb_wake_thread(plane, thread);
}

void crumb_hand_off(struct crumb_worker *worker, unsigned thread, struct rte_mbuf *buffer,
                    const struct crumb_parsed *parsed, enum crumb_handoff handoff)
{
    if (parsed != NULL && parsed != crumb_parsed(buffer))
        *crumb_parsed(buffer) = *parsed;
    struct crumb_batch *batch = &worker->handoffs[thread];
    crumb_metadata(buffer)->handoff = (uint8_t)handoff;
    worker->threads_with_handoffs |= UINT64_C(1) << thread;
    batch->buffers[batch->count++] = buffer;
    if (batch->count == CRUMB_BURST)
        post(worker, thread);
}

void crumb_flush_handoffs(struct crumb_worker *worker)
{
    while (worker->threads_with_handoffs != 0)
        post(worker, (unsigned)__builtin_ctzll(worker->threads_with_handoffs));
}

bool crumb_control_is_behind(const struct crumb_worker *worker)
{
    const struct crumb_dataplane *plane = worker->plane;
    return crumb_ring_length(plane->inboxes[plane->worker_count].ring) >= CRUMB_SEARCH_BACKLOG;
}

unsigned crumb_ring_length(const struct rte_ring *ring)
{
    /* The consumer's end first, so that the difference is never negative. */
    uint32_t taken = __atomic_load_n(&ring->cons.tail, __ATOMIC_ACQUIRE);
    return CRUMB_PEEK(ring->prod.tail) - taken;
}

unsigned crumb_worker_collect(struct crumb_worker *worker, struct rte_mbuf **buffers)
{
    struct rte_ring *ring = worker->plane->inboxes[worker->lcore.index].ring;
    return rte_ring_sc_dequeue_burst(ring, (void **)buffers, CRUMB_BURST, NULL);
}

void crumb_worker_wait(struct crumb_worker *worker, uint64_t most_ns, uint64_t idle_ns)
{
    struct crumb_inbox *inbox = &worker->plane->inboxes[worker->lcore.index];
    if (worker->must_poll) {
        uint64_t nap_ns = CRUMB_MAX(idle_ns / 8, POLLED_LEAST_SLEEP_NS);
        most_ns = CRUMB_MIN(most_ns, CRUMB_MIN(nap_ns, POLLED_MOST_SLEEP_NS));
    }
    struct timespec timeout = {(time_t)(most_ns / CRUMB_SECOND), (long)(most_ns % CRUMB_SECOND)};
    CRUMB_POKE(inbox->sleeping, true);
    rte_smp_mb();
    if (crumb_ring_length(inbox->ring) == 0 &&
        (worker->disk == NULL || !crumb_disk_has_result(worker->disk->client)) &&
        ppoll(worker->waits, 1 + worker->plane->links.count, &timeout, NULL) > 0 &&
        worker->waits[0].revents != 0) {
        eventfd_t rings;
        eventfd_read(inbox->event_fd, &rings);
    }
    CRUMB_POKE(inbox->sleeping, false);
}

void crumb_dataplane_wake(struct crumb_dataplane *plane)
{
    for (unsigned thread = 0; plane->threaded && thread <= plane->worker_count; thread++)
        eventfd_write(plane->inboxes[thread].event_fd, 1);
}
