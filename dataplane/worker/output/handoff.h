/* Passing buffers to another thread of the router, in batches. `thread` is a worker's number, or
 * the number of workers for the control thread. */
#pragma once

#include "dataplane/worker/worker.h"

/* Takes the buffer. `parsed` describes its packet, and is NULL for one that is to be sent. If the
 * other thread's queue is full, the buffer is dropped and counted. */
void crumb_hand_off(struct crumb_worker *worker, unsigned thread, struct rte_mbuf *buffer,
                    const struct crumb_parsed *parsed, enum crumb_handoff handoff);

static inline void crumb_hand_to_control(struct crumb_worker *worker, struct rte_mbuf *buffer,
                                         const struct crumb_parsed *parsed,
                                         enum crumb_handoff handoff)
{
    crumb_hand_off(worker, worker->plane->worker_count, buffer, parsed, handoff);
}

/* Passes on the batches that are not full. */
void crumb_flush_handoffs(struct crumb_worker *worker);
bool crumb_control_is_behind(const struct crumb_worker *worker);
/* Ends the thread's sleep, if it sleeps. */
void crumb_wake_thread(struct crumb_dataplane *plane, unsigned thread);
/* As rte_ring_count, for a thread that is neither producer nor consumer. */
unsigned crumb_ring_length(const struct rte_ring *ring);
