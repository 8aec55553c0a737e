/* What the control thread keeps so that a router can be watched: the most requested names, which
 * peers are alive, and the last minutes' figures. Only the state of peers bears on how a request
 * is served: searches leave out those that are down. */
#pragma once

#include <crumb/router/overview.h>
#include <crumb/search/search.h>
#include <crumb/worker/dataplane.h>

struct crumb_monitor;

/* The parts of a router that a monitor reads. */
struct crumb_monitored {
    struct crumb_dataplane *plane;
    unsigned workers;
    struct crumb_worker *worker; /* the control thread's */
    const struct crumb_settings *settings;
    const struct crumb_verdict *verdict;
    struct crumb_searcher *searcher; /* is told which peers are down */
};

struct crumb_monitor *crumb_monitor_create(uint64_t now_ns, struct crumb_error *error);
void crumb_monitor_free(struct crumb_monitor *monitor);

/* For a monitored router, outside crumb_worker_enter and crumb_worker_leave. Returns the number of
 * packets that it sent. */
unsigned crumb_monitor_step(struct crumb_monitor *monitor, const struct crumb_monitored *router,
                            uint64_t now_ns);
/* Takes the buffer, which holds a keep-alive from a peer. `monitor` may be NULL. */
void crumb_monitor_hear(struct crumb_monitor *monitor, struct rte_mbuf *buffer, uint64_t now_ns);

/* Any thread may call these two. The second is crumb_router_stalled_thread. */
void crumb_monitor_copy_lists(struct crumb_monitor *monitor, struct crumb_lists *lists);
int crumb_monitor_stalled_thread(const struct crumb_monitor *monitor, struct crumb_dataplane *plane,
                                 unsigned workers, uint64_t now_ns);
