/* What the control thread keeps so that a router can be watched: the most requested names, which
 * peers are alive, and the last minutes' figures. None of it bears on how a request is served. */
#pragma once

#include <crumb/overview.h>

struct crumb_monitor;
struct rte_mbuf;

struct crumb_monitor *crumb_monitor_create(uint64_t now_ns, struct crumb_error *error);
void crumb_monitor_free(struct crumb_monitor *monitor);

/* For a monitored router, outside crumb_worker_enter and crumb_worker_leave. Returns the number of
 * packets that it sent. */
unsigned crumb_monitor_step(struct crumb_router *router, uint64_t now_ns);
/* Takes the buffer, which holds a keep-alive from a peer. `monitor` may be NULL. */
void crumb_monitor_hear(struct crumb_monitor *monitor, struct rte_mbuf *buffer, uint64_t now_ns);
