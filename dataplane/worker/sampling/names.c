/* Sampling requests, for the list of the most requested names. Each request is picked with the same
 * chance, one in `stride`, and stands for that many. The stride follows the request rate, so a
 * worker reports about a thousand names a second however many it sees. */
#include "sampling.h"

#include <rte_ring_elem.h>

#include <stdlib.h>

/* Between two rounds of housekeeping: the samples to aim for, and those that double the stride. */
#define WANTED_SAMPLES 40
#define MOST_SAMPLES 64
#define QUEUE_SAMPLES 1024 /* for each worker */

bool crumb_names_open(struct crumb_dataplane *plane, struct crumb_error *error)
{
    unsigned count = rte_align32pow2(QUEUE_SAMPLES * plane->worker_count);
    ssize_t size = rte_ring_get_memsize_elem(sizeof(struct crumb_name_sample), count);
    plane->names = aligned_alloc(RTE_CACHE_LINE_SIZE, (size_t)size);
    if (plane->names == NULL)
        return crumb_fail(error, "no memory for samples of names");
    rte_ring_init(plane->names, "crumb", count, RING_F_SC_DEQ);
    for (unsigned i = 0; i < plane->worker_count; i++)
        plane->workers[i].sampler = (struct crumb_sampler){.stride = 1, .random = {crumb_mix(i)}};
    return true;
}

/* Geometric, so it has no memory: drawing again at any time favours no request. */
static uint64_t draw_skip(struct crumb_sampler *sampler)
{
    if (sampler->stride == 1)
        return 0;
    double mean = -1 / log1p(-1 / (double)sampler->stride);
    return (uint64_t)crumb_random_exponential(&sampler->random, mean);
}

void crumb_sample_name(struct crumb_worker *worker, const struct rte_mbuf *buffer)
{
    struct crumb_sampler *sampler = &worker->sampler;
    if (worker->plane->names == NULL) {
        sampler->next = UINT64_MAX;
        return;
    }
    struct crumb_packet packet;
    if (crumb_parse(crumb_buffer_bytes(buffer), &packet) == CRUMB_OK &&
        packet.kind == CRUMB_INTEREST && packet.envelope.walker_size == 0 &&
        crumb_scope_of(packet.name) == CRUMB_SCOPE_GLOBAL) {
        struct crumb_name_sample sample = {crumb_hash(&worker->plane->key, packet.name),
                                           sampler->stride, crumb_name_shorten(packet.name)};
        rte_ring_enqueue_elem(worker->plane->names, &sample, sizeof(sample));
    }
    sampler->packets += sampler->stride;
    if (++sampler->samples % MOST_SAMPLES == 0)
        sampler->stride *= 2;
    sampler->next += 1 + draw_skip(sampler);
}

void crumb_names_adapt(struct crumb_worker *worker)
{
    struct crumb_sampler *sampler = &worker->sampler;
    if (worker->plane->names == NULL)
        return;
    sampler->stride = CRUMB_MAX(sampler->packets / WANTED_SAMPLES, 1);
    sampler->packets = sampler->samples = 0;
    sampler->next = draw_skip(sampler);
}

unsigned crumb_dataplane_names(struct crumb_dataplane *plane, struct crumb_name_sample *samples,
                               unsigned capacity)
{
    return rte_ring_sc_dequeue_burst_elem(plane->names, samples, sizeof(*samples), capacity, NULL);
}
