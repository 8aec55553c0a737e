#include "monitor.h"
#include "files.h"
#include "peers.h"
#include "sketch.h"

#include <pthread.h>
#include <stdlib.h>

#define LISTS_NS (200 * CRUMB_MS)

struct crumb_monitor {
    uint64_t started_ns;
    uint64_t turned_ns; /* of the last control step; other threads read it */
    uint64_t listed_ns;
    uint64_t greeting_due_ns;
    struct crumb_sketch sketch, files;
    struct crumb_peer_table table;
    struct crumb_moment totals; /* from the start to the end of the last moment */

    pthread_mutex_t lock; /* of `lists`; the control thread only ever tries it */
    struct crumb_lists lists;
};

struct crumb_monitor *crumb_monitor_create(uint64_t now_ns, struct crumb_error *error)
{
    struct crumb_monitor *monitor = calloc(1, sizeof(*monitor));
    if (monitor == NULL) {
        crumb_fail(error, "no memory for a router's statistics");
        return NULL;
    }
    monitor->started_ns = monitor->turned_ns = monitor->listed_ns = monitor->totals.end_ns = now_ns;
    pthread_mutex_init(&monitor->lock, NULL);
    return monitor;
}

void crumb_monitor_free(struct crumb_monitor *monitor)
{
    if (monitor != NULL)
        pthread_mutex_destroy(&monitor->lock);
    free(monitor);
}

void crumb_monitor_hear(struct crumb_monitor *monitor, struct rte_mbuf *buffer, uint64_t now_ns)
{
    if (monitor != NULL)
        crumb_peer_table_hear(&monitor->table, &crumb_metadata(buffer)->face, now_ns);
    rte_pktmbuf_free(buffer);
}

static void list_peers(struct crumb_monitor *monitor, const struct crumb_monitored *router,
                       uint64_t now_ns)
{
    const struct crumb_domain *domain = &router->settings->domain;
    crumb_peer_table_follow(&monitor->table, domain, now_ns);
    monitor->lists.peer_count = domain->count;
    for (uint32_t i = 0; i < domain->count; i++) {
        const struct crumb_peer_entry *entry = &monitor->table.at[i];
        monitor->lists.peers[i] =
            (struct crumb_peer_view){domain->faces[i], crumb_peer_entry_state(entry, now_ns),
                                     now_ns - entry->silent_since_ns};
        crumb_searcher_mark(router->searcher, entry->id,
                            monitor->lists.peers[i].state == CRUMB_PEER_DOWN);
    }
}

static void list_routes(struct crumb_lists *lists, const struct crumb_routes *routes)
{
    lists->route_count = CRUMB_MIN(crumb_routes_count(routes), CRUMB_SHOWN_ROUTES);
    for (unsigned i = 0; i < lists->route_count; i++) {
        const struct crumb_route *route = crumb_routes_at(routes, i);
        struct crumb_route_view *view = &lists->routes[i];
        view->prefix = crumb_name_shorten(route->prefix);
        view->via_count = route->via_count;
        for (unsigned via = 0; via < route->via_count; via++) {
            view->via[via] = route->via[via];
            view->reports[via] = crumb_route_report(route, via);
        }
    }
}

/* Since `*total`, which it brings up to date. */
static uint64_t gain_of(const struct crumb_monitored *router, enum crumb_stat stat, uint64_t *total)
{
    uint64_t before = *total;
    *total = crumb_dataplane_stat(router->plane, stat);
    return *total - before;
}

static void add_moment(struct crumb_monitor *monitor, const struct crumb_monitored *router,
                       uint64_t now_ns)
{
    struct crumb_lists *lists = &monitor->lists;
    struct crumb_moment *totals = &monitor->totals;
    if (lists->moment_count == CRUMB_HISTORY_SECONDS)
        memmove(lists->moments, lists->moments + 1,
                --lists->moment_count * sizeof(*lists->moments));
    struct crumb_moment *moment = &lists->moments[lists->moment_count++];
    moment->end_ns = now_ns - monitor->started_ns;
    moment->span_ns = now_ns - totals->end_ns;
    moment->model = *router->verdict;
    totals->end_ns = now_ns;
    for (int stat = CRUMB_STAT_REQUESTS; stat <= CRUMB_STAT_REFUSED; stat++)
        moment->counts[stat] = gain_of(router, stat, &totals->counts[stat]);
    moment->hit_bytes = gain_of(router, CRUMB_STAT_HIT_BYTES, &totals->hit_bytes);
    moment->fetched_bytes = gain_of(router, CRUMB_STAT_FETCHED_BYTES, &totals->fetched_bytes);
}

static void make_lists(struct crumb_monitor *monitor, const struct crumb_monitored *router,
                       uint64_t now_ns)
{
    double seconds = (double)(now_ns - monitor->listed_ns) / CRUMB_SECOND;
    crumb_sketch_fade(&monitor->sketch, seconds);
    crumb_sketch_fade(&monitor->files, seconds);
    monitor->listed_ns = now_ns;
    monitor->lists.name_count = crumb_sketch_top(&monitor->sketch, monitor->lists.names);
    monitor->lists.file_count =
        crumb_files_top(&monitor->files, router->worker, now_ns, monitor->lists.files);
    list_peers(monitor, router, now_ns);
    list_routes(&monitor->lists, router->settings->routes);
    CRUMB_POKE(crumb_worker_stats(router->worker)->values[CRUMB_GAUGE_PREFIXES],
               crumb_routes_count(router->settings->routes));
    if (now_ns - monitor->totals.end_ns >= CRUMB_SECOND)
        add_moment(monitor, router, now_ns);
}

unsigned crumb_monitor_step(struct crumb_monitor *monitor, const struct crumb_monitored *router,
                            uint64_t now_ns)
{
    CRUMB_POKE(monitor->turned_ns, now_ns);
    struct crumb_name_sample samples[2 * CRUMB_BURST];
    /* A few batches at most: a walker may be waiting. */
    for (unsigned batch = 0, count = 1; batch < router->workers + 1 && count > 0; batch++) {
        count = crumb_dataplane_names(router->plane, samples, CRUMB_LENGTH(samples));
        for (unsigned i = 0; i < count; i++) {
            crumb_sketch_add(&monitor->sketch, samples[i].hash, &samples[i]);
            crumb_files_add(&monitor->files, &samples[i]);
        }
    }
    bool is_first = monitor->greeting_due_ns == 0;
    if ((is_first || now_ns - monitor->listed_ns >= LISTS_NS) &&
        pthread_mutex_trylock(&monitor->lock) == 0) {
        make_lists(monitor, router, now_ns);
        pthread_mutex_unlock(&monitor->lock);
    }
    if (now_ns < monitor->greeting_due_ns)
        return 0;
    monitor->greeting_due_ns = now_ns + CRUMB_SECOND;
    crumb_greet_peers(router->worker, &router->settings->domain, now_ns);
    return router->settings->domain.count;
}

void crumb_monitor_copy_lists(struct crumb_monitor *monitor, struct crumb_lists *lists)
{
    pthread_mutex_lock(&monitor->lock);
    *lists = monitor->lists;
    pthread_mutex_unlock(&monitor->lock);
}

int crumb_monitor_stalled_thread(const struct crumb_monitor *monitor, struct crumb_dataplane *plane,
                                 unsigned workers, uint64_t now_ns)
{
    const uint64_t patience_ns = CRUMB_STALL_SECONDS * CRUMB_SECOND;
    for (unsigned i = 0; i < workers; i++) {
        uint64_t due_ns = crumb_worker_housekeeping_ns(crumb_dataplane_worker(plane, i));
        if (now_ns > CRUMB_MAX(due_ns, monitor->started_ns) + patience_ns)
            return (int)i;
    }
    return now_ns > CRUMB_PEEK(monitor->turned_ns) + patience_ns ? CRUMB_CONTROL_THREAD : -1;
}
