/* Making and freeing a data plane, and what concerns all of its workers. */
#include "dataplane/worker/disk/upkeep/upkeep.h"
#include "dataplane/worker/policy_change/rewrite.h"
#include "dataplane/worker/sampling/sampling.h"

#include <crumb/worker/prefault.h>

#include <crumb/disk/disk.h>

#include <rte_rcu_qsbr.h>
#include <rte_ring_elem.h>

#include <errno.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

static struct rte_ring *place_ring(struct crumb_memory *memory, size_t element_bytes,
                                   unsigned count)
{
    size_t size = (size_t)rte_ring_get_memsize_elem((unsigned)element_bytes, count);
    struct rte_ring *ring = crumb_memory_take(memory, 1, size);
    if (ring != NULL)
        rte_ring_init(ring, "crumb", count, RING_F_SC_DEQ);
    return ring;
}

/* Lays the plane out in `memory`. While that is only measuring, each part lands on a scratch copy.
 */
static void place(struct crumb_dataplane *plane, const struct crumb_config *config)
{
    struct crumb_memory *memory = &plane->memory;
    unsigned workers = config->workers;
    plane->worker_count = workers;
    plane->workers = crumb_memory_take(memory, workers + 1, sizeof(*plane->workers));
    plane->inboxes = crumb_memory_take(memory, workers + 1, sizeof(*plane->inboxes));
    plane->stores = crumb_memory_take(memory, workers, sizeof(*plane->stores));
    plane->prefixes = crumb_memory_take(memory, 1, sizeof(*plane->prefixes));
    if (config->guard.exposed)
        crumb_sources_place(&plane->sources, workers, memory);
    crumb_prefix_index_place(&plane->prefix_index, config->store.size_bytes, memory);
    plane->readers = crumb_memory_take(memory, 1, rte_rcu_qsbr_get_memsize(workers + 1));
    plane->samples = place_ring(memory, sizeof(struct crumb_sample), CRUMB_SAMPLE_QUEUE);

    for (unsigned i = 0; i <= workers; i++) {
        struct rte_ring *ring = place_ring(memory, sizeof(void *), CRUMB_INBOX_PACKETS);
        if (plane->inboxes != NULL)
            plane->inboxes[i] = (struct crumb_inbox){.ring = ring, .event_fd = -1};
    }
    struct crumb_worker scratch_worker;
    struct crumb_store scratch_store;
    for (unsigned i = 0; i < workers; i++) {
        struct crumb_worker *worker = plane->workers != NULL ? &plane->workers[i] : &scratch_worker;
        worker->store = plane->stores != NULL ? &plane->stores[i] : &scratch_store;
        crumb_dead_nonces_place(&worker->dead_nonces, config->breadcrumbs / workers, memory);
        crumb_reassembly_place(&worker->reassembly, config->breadcrumbs, memory);
        crumb_shares_place(&worker->shares, memory);
        crumb_breadcrumbs_place(&worker->breadcrumbs, (config->breadcrumbs + i) / workers, memory);
        crumb_store_place(worker->store, &config->store, i, workers, memory, &plane->lazy_memory);
        if (crumb_policy_ops_of(config->policy.kind)->ordered)
            crumb_store_place_order(worker->store, worker->store->growth.most_planes > 1
                                                       ? &plane->lazy_memory
                                                       : memory);
    }
}

uint64_t crumb_dataplane_memory_bytes(const struct crumb_config *config)
{
    struct crumb_dataplane plane = {0};
    place(&plane, config);
    /* Only objects of under 100 bytes make a table grow beyond half. */
    return plane.memory.used_bytes + plane.lazy_memory.used_bytes / 2;
}

unsigned crumb_dataplane_buffers(const struct crumb_config *config)
{
    /* For each thread: its inbox, its cache of the pool, a burst in hand, and queued batches. */
    unsigned batches = 1 + config->workers + config->listen_count + config->port_count + 2;
    return (config->workers + 1) *
           (CRUMB_INBOX_PACKETS + CRUMB_POOL_CACHE * 3 / 2 + batches * CRUMB_BURST);
}

static bool prepare_to_sleep(struct crumb_worker *worker, struct crumb_error *error)
{
    struct crumb_dataplane *plane = worker->plane;
    unsigned index = worker->lcore.index;
    for (size_t i = 0; i < CRUMB_LENGTH(worker->waits); i++)
        worker->waits[i] = (struct pollfd){.fd = -1, .events = POLLIN};
    if (!plane->threaded)
        return true;
    for (unsigned i = 0; i < plane->links.count; i++) {
        const struct crumb_link *link = plane->links.at[i];
        if (index < link->lcores) {
            worker->waits[1 + i].fd = link->ops->descriptor(link, index);
            worker->must_poll |= worker->waits[1 + i].fd < 0;
        }
    }
    worker->waits[0].fd = plane->inboxes[index].event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return worker->waits[0].fd >= 0 ||
           crumb_fail(error, "cannot open an event descriptor: %s; raise the limit on open files",
                      strerror(errno));
}

static bool pin_names(struct crumb_dataplane *plane, struct crumb_error *error)
{
    const struct crumb_policy_config *policy = &plane->settings->policy;
    for (uint32_t i = 0; i < policy->pin_count; i++) {
        uint64_t hash = crumb_hash(&plane->key, policy->pins[i].name);
        if (!crumb_store_pin(&plane->stores[crumb_hash_owner(hash, plane->worker_count)], hash))
            return crumb_reject_pins(policy, error);
    }
    return true;
}

static bool start_workers(struct crumb_dataplane *plane, const struct crumb_router_parts *parts,
                          struct crumb_error *error)
{
    struct crumb_random random = {crumb_mix(parts->seed)};
    crumb_hash_key_draw(&plane->key, &random);
    plane->policy_seed = crumb_random_next(&random);
    plane->sources.key = crumb_hash(&plane->key, crumb_text_bytes("sources"));
    plane->sources.secret[0] = crumb_hash(&plane->key, crumb_text_bytes("first secret"));
    plane->sources.secret[1] = crumb_hash(&plane->key, crumb_text_bytes("second secret"));
    rte_rcu_qsbr_init(plane->readers, plane->worker_count + 1);
    for (unsigned i = 0; i <= plane->worker_count; i++) {
        struct crumb_worker *worker = &plane->workers[i];
        worker->plane = plane;
        worker->lcore.index = i;
        worker->lcore.pool = parts->pool;
        /* Nonces show on the wire, so they must not lead back to the hash key. */
        worker->random.state = crumb_hash(&plane->key, (struct crumb_bytes){(uint8_t *)&i, 4});
        worker->sequence = crumb_random_next(&worker->random);
        worker->shares.key =
            crumb_hash(&plane->key, (struct crumb_bytes){(const uint8_t *)"shares", 6});
        crumb_policy_init(&worker->policy, &plane->settings->policy, plane->policy_seed);
        rte_rcu_qsbr_thread_register(plane->readers, i);
        if (i < plane->worker_count)
            crumb_store_start(worker->store, &plane->key, plane->readers, &worker->lcore.stats,
                              parts->now_ns);
        if (!prepare_to_sleep(worker, error))
            return false;
    }
    return pin_names(plane, error);
}

static bool map_memory(struct crumb_dataplane *plane, const struct crumb_config *config,
                       bool prefault, struct crumb_error *error)
{
    place(plane, config);
    if (!crumb_memory_map(&plane->memory, prefault, error))
        return false;
    if (plane->lazy_memory.used_bytes > 0 && !crumb_memory_map(&plane->lazy_memory, false, error)) {
        crumb_memory_unmap(&plane->memory);
        return false;
    }
    if (prefault)
        crumb_memory_advise_huge(&plane->lazy_memory);
    return true;
}

void crumb_dataplane_prefault(struct crumb_dataplane *plane)
{
    for (unsigned i = 0; i < plane->worker_count; i++)
        crumb_store_prefault(&plane->stores[i]);
}

struct crumb_dataplane *crumb_dataplane_create(const struct crumb_config *config,
                                               const struct crumb_router_parts *parts,
                                               const struct crumb_settings *settings,
                                               struct crumb_error *error)
{
    struct crumb_dataplane *plane = calloc(1, sizeof(*plane));
    if (plane == NULL) {
        crumb_fail(error, "no memory for a router");
        return NULL;
    }
    plane->settings = settings;
    plane->threaded = parts->threaded;
    plane->links = *parts->links;
    if (!map_memory(plane, config, parts->prefault, error)) {
        free(plane);
        return NULL;
    }
    place(plane, config);
    if (!start_workers(plane, parts, error) ||
        (parts->monitored && !crumb_names_open(plane, error)) ||
        (parts->disk != NULL &&
         !crumb_attach_disk(plane, parts->disk, &config->store.disk, error))) {
        crumb_dataplane_free(plane);
        return NULL;
    }
    return plane;
}

void crumb_dataplane_free(struct crumb_dataplane *plane)
{
    if (plane != NULL)
        crumb_detach_disk(plane);
    for (unsigned i = 0; plane != NULL && i <= plane->worker_count; i++) {
        void *buffer;
        while (rte_ring_sc_dequeue(plane->inboxes[i].ring, &buffer) == 0)
            rte_pktmbuf_free(buffer);
        if (plane->inboxes[i].event_fd >= 0)
            close(plane->inboxes[i].event_fd);
    }
    if (plane != NULL) {
        free(plane->names);
        crumb_memory_unmap(&plane->memory);
        crumb_memory_unmap(&plane->lazy_memory);
        crumb_memory_unmap(&plane->order_memory);
    }
    free(plane);
}

struct crumb_worker *crumb_dataplane_worker(struct crumb_dataplane *plane, unsigned thread)
{
    return &plane->workers[thread == CRUMB_CONTROL_THREAD ? plane->worker_count : thread];
}

struct crumb_stats *crumb_worker_stats(struct crumb_worker *worker)
{
    return &worker->lcore.stats;
}

uint64_t crumb_dataplane_stat(const struct crumb_dataplane *plane, enum crumb_stat stat)
{
    uint64_t sum = plane->disk != NULL ? crumb_disk_stat(plane->disk, stat) : 0;
    for (unsigned i = 0; i <= plane->worker_count; i++)
        sum += CRUMB_PEEK(plane->workers[i].lcore.stats.values[stat]);
    return sum;
}

uint64_t crumb_dataplane_capacity(const struct crumb_dataplane *plane)
{
    double most_objects = 0, most_bytes = 0;
    for (unsigned i = 0; i < plane->worker_count; i++) {
        most_objects += (double)plane->stores[i].limits.objects;
        most_bytes += (double)plane->stores[i].limits.size_bytes;
    }
    double objects = (double)crumb_dataplane_stat(plane, CRUMB_GAUGE_STORE_OBJECTS);
    double bytes = (double)crumb_dataplane_stat(plane, CRUMB_GAUGE_STORE_BYTES);
    return (uint64_t)(objects > 0 && bytes > 0 ? fmin(most_objects, most_bytes * objects / bytes)
                                               : most_objects);
}

bool crumb_dataplane_is_pinned(const struct crumb_dataplane *plane, uint64_t hash)
{
    const struct crumb_store *store = &plane->stores[crumb_hash_owner(hash, plane->worker_count)];
    return crumb_table_find(&store->table, hash) != CRUMB_NO_SLOT;
}

void crumb_dataplane_publish(struct crumb_dataplane *plane, const struct crumb_settings *settings)
{
    /* The exchange is a full fence: a worker that the wait does not see online reads the new. */
    (void)__atomic_exchange_n(&plane->settings, settings, __ATOMIC_SEQ_CST);
    /* As rte_rcu_qsbr_synchronize, but inline, where TSan can see it. */
    rte_rcu_qsbr_check(plane->readers, rte_rcu_qsbr_start(plane->readers), true);
}
