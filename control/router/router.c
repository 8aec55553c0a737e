/* A router: its data plane, and the control step that serves it. */
#include "purge/purger.h"
#include "state.h"

#include <crumb/disk/disk.h>
#include <crumb/face/port/watch.h>
#include <crumb/router/router.h>
#include <crumb/worker/conversion.h>
#include <crumb/worker/prefault.h>

#include <stdlib.h>

#define WALKERS_AT_ONCE 8 /* whose buckets are prefetched */
/* Sleeps end this soon, for the housekeeping that has no timer of its own. */
#define MOST_SLEEP_NS (40 * CRUMB_MS)

/* A timer's one tick is its ttl, and the other policies have none. */
static double decay_rate(const struct crumb_settings *settings)
{
    enum crumb_policy_kind kind = settings->policy.kind;
    return kind == CRUMB_POLICY_COUNTER || kind == CRUMB_POLICY_TTL ? settings->pace.rate : 0;
}

static struct crumb_router_status status_of(const struct crumb_router *router)
{
    const struct crumb_settings *settings = router->settings;
    struct crumb_router_status status = {
        .decay_rate = decay_rate(settings),
        .recency_ticks = fmin((double)settings->pace.recency.window / CRUMB_STAMPS_PER_TICK,
                              settings->policy.cap),
    };
    if (router->sampling.check != NULL) {
        status.model = crumb_check_verdict(router->sampling.check);
        status.curve = crumb_check_curve(router->sampling.check);
    }
    return status;
}

static bool assemble(struct crumb_router *router, const struct crumb_config *config,
                     const struct crumb_router_parts *parts, struct crumb_error *error)
{
    router->settings = &router->editions[0];
    router->search.random.state = crumb_mix(~parts->seed);
    router->policy_digest = crumb_policy_digest(config);
    router->manager = crumb_manager_create(config, parts, &router->links, &router->settings, error);
    if (router->manager == NULL || !crumb_router_configure(router, config, parts->now_ns, error))
        return false;
    router->monitor = parts->monitored ? crumb_monitor_create(parts->now_ns, error) : NULL;
    if (parts->monitored && router->monitor == NULL)
        return false;
    router->plane = crumb_dataplane_create(config, parts, router->settings, error);
    if (router->plane == NULL)
        return false;
    if (!crumb_sampling_open(&router->sampling, router->plane, router->settings, parts, error))
        return false;
    router->worker = crumb_dataplane_worker(router->plane, CRUMB_CONTROL_THREAD);
    crumb_manager_attach(router->manager, router->plane);
    router->search.worker = router->worker;
    router->status = status_of(router);
    return true;
}

struct crumb_router *crumb_router_create(const struct crumb_config *config,
                                         const struct crumb_router_parts *parts,
                                         struct crumb_error *error)
{
    struct crumb_router *router = calloc(1, sizeof(*router));
    if (router == NULL) {
        crumb_fail(error, "no memory for a router");
        return NULL;
    }
    router->links = *parts->links;
    router->disk = parts->disk;
    router->workers = config->workers;
    pthread_mutex_init(&router->status_lock, NULL);
    if (!assemble(router, config, parts, error)) {
        crumb_router_free(router);
        return NULL;
    }
    return router;
}

void crumb_router_free(struct crumb_router *router)
{
    if (router == NULL)
        return;
    crumb_search_clear(&router->search);
    crumb_manager_free(router->manager);
    crumb_purger_free(router->purger);
    crumb_dataplane_free(router->plane);
    crumb_monitor_free(router->monitor);
    crumb_conversion_free(router->conversion);
    crumb_sampling_close(&router->sampling);
    crumb_routes_free(router->settings->routes);
    free(router->settings->screen);
    free(router->settings->faces);
    crumb_routes_free(router->fixed_routes);
    pthread_mutex_destroy(&router->status_lock);
    free(router);
}

void crumb_router_save(struct crumb_router *router, uint64_t (*clock_ns)(void))
{
    crumb_dataplane_save(router->plane, clock_ns);
}

uint64_t crumb_router_memory_bytes(const struct crumb_config *config)
{
    return crumb_dataplane_memory_bytes(config) + crumb_disk_memory_bytes(config) +
           crumb_searcher_bytes(&config->search, config->peer_count);
}

unsigned crumb_router_buffers(const struct crumb_config *config)
{
    /* As many walkers may wait for the disk as for their next jump. */
    return crumb_dataplane_buffers(config) + CRUMB_WAITING_PURGES +
           (1 + crumb_has_disk(&config->store.disk)) * CRUMB_HELD_WALKERS;
}

unsigned crumb_router_work(struct crumb_router *router, unsigned worker, uint64_t now_ns)
{
    return crumb_worker_step(crumb_dataplane_worker(router->plane, worker), now_ns);
}

static unsigned run_searches(struct crumb_router *router, struct rte_mbuf **buffers, unsigned count,
                             uint64_t now_ns)
{
    struct crumb_search *search = &router->search;
    search->settings = router->settings;
    search->now_ns = now_ns;
    crumb_worker_enter(router->worker, now_ns);
    for (unsigned i = 0; i < count; i++) {
        if (i % WALKERS_AT_ONCE == 0)
            crumb_worker_prefetch(router->worker, buffers + i,
                                  CRUMB_MIN(count - i, WALKERS_AT_ONCE));
        if (crumb_metadata(buffers[i])->handoff == CRUMB_HANDOFF_KEEP_ALIVE)
            crumb_monitor_hear(router->monitor, buffers[i], now_ns);
        else if (router->disk == NULL || !crumb_worker_hold_walker(router->worker, buffers[i]))
            crumb_search_handle(search, buffers[i]);
    }
    for (struct rte_mbuf *held;
         router->disk != NULL && (held = crumb_worker_next_walker(router->worker)) != NULL; count++)
        crumb_search_handle(search, held);
    count += crumb_search_upkeep(search);
    crumb_worker_leave(router->worker);
    return count;
}

static unsigned run_handoffs(struct crumb_router *router, uint64_t now_ns)
{
    struct rte_mbuf *buffers[CRUMB_BURST];
    struct rte_mbuf *commands[CRUMB_BURST];
    unsigned count = crumb_worker_collect(router->worker, buffers);
    unsigned command_count = 0;
    for (unsigned i = 0; i < count; i++) {
        if (crumb_metadata(buffers[i])->handoff == CRUMB_HANDOFF_COMMAND)
            commands[command_count++] = buffers[i];
        else
            buffers[i - command_count] = buffers[i];
    }
    /* Walkers first: they have a deadline. */
    unsigned done = command_count;
    if (count > command_count || crumb_search_deadline(&router->search) <= now_ns ||
        crumb_worker_has_walker(router->worker))
        done += run_searches(router, buffers, count - command_count, now_ns);
    crumb_router_manage(router, commands, command_count, now_ns);
    return done;
}

static unsigned take_samples(struct crumb_router *router, uint64_t now_ns)
{
    struct crumb_sampling_outcome outcome =
        crumb_sampling_step(&router->sampling, router->settings, now_ns);
    if (outcome.changes_pace) {
        struct crumb_settings *draft = crumb_router_draft(router);
        draft->pace = outcome.pace;
        crumb_router_publish(router, draft);
    }
    if (outcome.has_figures && pthread_mutex_trylock(&router->status_lock) == 0) {
        router->status = status_of(router);
        pthread_mutex_unlock(&router->status_lock);
    }
    return outcome.samples;
}

unsigned crumb_router_control(struct crumb_router *router, uint64_t now_ns)
{
    unsigned done = run_handoffs(router, now_ns);
    if (router->purger != NULL)
        done += crumb_router_step_purges(router, now_ns);
    crumb_router_finish_reload(router);
    done += take_samples(router, now_ns);
    if (router->monitor != NULL) {
        const struct crumb_monitored parts = {
            router->plane,    router->workers,       router->worker,
            router->settings, &router->status.model, &router->search.setup->searcher};
        done += crumb_monitor_step(router->monitor, &parts, now_ns);
    }
    return done;
}

void crumb_router_wait(struct crumb_router *router, unsigned thread, uint64_t now_ns,
                       uint64_t idle_ns)
{
    struct crumb_worker *worker = crumb_dataplane_worker(router->plane, thread);
    uint64_t deadline_ns = thread == CRUMB_CONTROL_THREAD ? crumb_search_deadline(&router->search)
                                                          : crumb_worker_deadline(worker);
    if (deadline_ns > now_ns)
        crumb_worker_wait(worker, CRUMB_MIN(deadline_ns - now_ns, MOST_SLEEP_NS), idle_ns);
}

void crumb_router_wake(struct crumb_router *router)
{
    crumb_dataplane_wake(router->plane);
}

void crumb_router_prefault(struct crumb_router *router)
{
    crumb_dataplane_prefault(router->plane);
}

void crumb_router_settle(struct crumb_router *router, uint64_t now_ns)
{
    for (unsigned done = 1; done > 0;) {
        done = 0;
        for (unsigned i = 0; i < router->workers; i++)
            done += crumb_router_work(router, i, now_ns);
        done += crumb_router_control(router, now_ns);
    }
}

uint64_t crumb_router_deadline(const struct crumb_router *router)
{
    uint64_t deadline_ns = crumb_search_deadline(&router->search);
    for (unsigned i = 0; i < router->workers; i++) {
        uint64_t due_ns = crumb_worker_deadline(crumb_dataplane_worker(router->plane, i));
        deadline_ns = CRUMB_MIN(deadline_ns, due_ns);
    }
    return deadline_ns;
}

void crumb_router_sweep(struct crumb_router *router, uint64_t now_ns)
{
    for (unsigned i = 0; i < router->workers; i++)
        crumb_worker_sweep(crumb_dataplane_worker(router->plane, i), now_ns);
}

uint64_t crumb_router_stat(const struct crumb_router *router, enum crumb_stat stat)
{
    return crumb_dataplane_stat(router->plane, stat);
}

void crumb_router_snapshot(struct crumb_router *router, struct crumb_snapshot *snapshot)
{
    for (int stat = 0; stat < CRUMB_STATS; stat++)
        snapshot->stats.values[stat] = crumb_dataplane_stat(router->plane, stat);
    for (unsigned i = 0; i < router->links.count; i++) {
        struct crumb_link *link = router->links.at[i];
        if (link->ops->add_stats != NULL)
            link->ops->add_stats(link, &snapshot->stats);
    }
    pthread_mutex_lock(&router->status_lock);
    snapshot->model = router->status.model;
    snapshot->curve = router->status.curve;
    snapshot->recency_ticks = router->status.recency_ticks;
    snapshot->decay_rate = router->status.decay_rate;
    pthread_mutex_unlock(&router->status_lock);
}

unsigned crumb_router_ports(struct crumb_router *router, struct crumb_port_status *ports)
{
    return crumb_ports_status(&router->links, ports);
}

struct crumb_overview *crumb_router_overview(struct crumb_router *router)
{
    struct crumb_overview *overview = malloc(sizeof(*overview));
    if (overview == NULL)
        return NULL;
    crumb_monitor_copy_lists(router->monitor, &overview->lists);
    crumb_router_snapshot(router, &overview->snapshot);
    overview->port_count = crumb_router_ports(router, overview->ports);
    return overview;
}

int crumb_router_stalled_thread(struct crumb_router *router, uint64_t now_ns)
{
    return crumb_monitor_stalled_thread(router->monitor, router->plane, router->workers, now_ns);
}
