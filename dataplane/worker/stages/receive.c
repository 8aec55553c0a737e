/* The receive stage: the sender of each packet, and whether it may send. */
#include "burst.h"
#include "dataplane/worker/sampling/sampling.h"

unsigned crumb_receive(struct crumb_worker *worker, struct crumb_link *link,
                       struct crumb_burst *burst)
{
    const struct crumb_settings *settings = worker->settings;
    const unsigned received = link->ops->receive(link, &worker->lcore, burst->buffers);
    burst->count = received;
    burst->handed_over = false;
    if (received == 0)
        return 0;
    crumb_add(&worker->lcore.stats, CRUMB_STAT_PACKETS_RECEIVED, received);
    if (settings->screen != NULL) {
        struct crumb_notices notices;
        notices.count = 0;
        burst->count = crumb_guard_screen(settings->screen, &worker->plane->sources, &worker->lcore,
                                          burst->buffers, received, &notices);
        for (unsigned i = 0; CRUMB_UNLIKELY(i < notices.count); i++)
            crumb_queue(worker, notices.buffers[i]);
    }
    if (settings->faces != NULL)
        crumb_face_table_count(settings->faces, worker->lcore.index, CRUMB_IN, burst->buffers,
                               burst->count, worker->lcore.now_ns);
    for (uint64_t at; CRUMB_UNLIKELY((at = worker->sampler.next) < burst->count);)
        crumb_sample_name(worker, burst->buffers[at]);
    worker->sampler.next -= burst->count;
    return received;
}
