/* The receive stage: the sender of each packet, and whether it may send. */
#include "burst.h"
#include "dataplane/worker/sampling/sampling.h"

/* Keeps the faces that have routes from being closed as idle. */
static void note_heard(const struct crumb_worker *worker, const struct crumb_burst *burst)
{
    const struct crumb_watch_list *watched = &worker->settings->watched;
    const uint64_t now_ns = worker->lcore.now_ns;
    for (unsigned i = 0; i < burst->count; i++) {
        struct crumb_watched_face *entry =
            watched->slots[crumb_watch_slot(watched, &crumb_metadata(burst->buffers[i])->face)];
        if (entry != NULL)
            CRUMB_POKE(entry->heard_ns, now_ns);
    }
}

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
    if (settings->screen != NULL)
        burst->count = crumb_guard_screen(settings->screen, &worker->plane->sources, &worker->lcore,
                                          burst->buffers, received);
    if (settings->watched.count > 0)
        note_heard(worker, burst);
    for (uint64_t at; CRUMB_UNLIKELY((at = worker->sampler.next) < burst->count);)
        crumb_sample_name(worker, burst->buffers[at]);
    worker->sampler.next -= burst->count;
    return received;
}
