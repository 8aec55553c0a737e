/* A router, as a value: its workers and its control step. It starts no thread and reads no clock,
 * so one thread can drive many routers on a virtual clock, or many threads one router. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/base/stats.h>
#include <crumb/check/check.h>
#include <crumb/router/overview.h>
#include <crumb/worker/parts.h>

struct crumb_router;

/* Reserves all memory. `config` is not used afterwards. */
struct crumb_router *crumb_router_create(const struct crumb_config *config,
                                         const struct crumb_router_parts *parts,
                                         struct crumb_error *error);
/* No step may be running. Every buffer goes back to its pool. */
void crumb_router_free(struct crumb_router *router);
/* Before that, for a router that has a disk: saves memory there for the next start, and stops the
 * disk. It takes up to CRUMB_DISK_STOP_SECONDS, and so is given the steps' clock and not a time. */
void crumb_router_save(struct crumb_router *router, uint64_t (*clock_ns)(void));

/* The memory that crumb_router_create reserves, without the pool. */
uint64_t crumb_router_memory_bytes(const struct crumb_config *config);
/* The large buffers that the router itself can hold at once, without those in its links. */
unsigned crumb_router_buffers(const struct crumb_config *config);

/* One turn of a worker's loop, or of the control thread's. Each returns how much it did, and 0
 * means that there is nothing more to do at this time. One thread at a time calls each, and its
 * `now_ns` never runs backwards. */
unsigned crumb_router_work(struct crumb_router *router, unsigned worker, uint64_t now_ns);
unsigned crumb_router_control(struct crumb_router *router, uint64_t now_ns);

/* For the thread that runs the control step, between steps. */

/* Puts in force all of `config` that can change while the router runs, or after a failure none of
 * it. The store keeps what the policy allows. `config` is not used afterwards. */
bool crumb_router_reload(struct crumb_router *router, const struct crumb_config *config,
                         uint64_t now_ns, struct crumb_error *error);
/* A change of policy takes some steps more. The next reload must wait for it. */
bool crumb_router_is_reloading(const struct crumb_router *router);
/* That thread's share of the statistics. */
struct crumb_stats *crumb_router_own_stats(struct crumb_router *router);

/* For a threaded router: sleeps until `thread` has a packet or a timer, or is woken. `idle_ns` is
 * how long it has had nothing to do: a worker with a link that must be polled sleeps for a part
 * of that, and at most 1 ms. */
void crumb_router_wait(struct crumb_router *router, unsigned thread, uint64_t now_ns,
                       uint64_t idle_ns);
/* Ends every thread's wait. Any thread may call. */
void crumb_router_wake(struct crumb_router *router);
/* As crumb_dataplane_prefault. */
void crumb_router_prefault(struct crumb_router *router);

/* For a router that is not threaded. */

/* Runs the workers and the control step until none has more to do at `now_ns`. */
void crumb_router_settle(struct crumb_router *router, uint64_t now_ns);
/* When a breadcrumb or a walker next needs a step, or CRUMB_NEVER. */
uint64_t crumb_router_deadline(const struct crumb_router *router);
/* Frees all that has decayed by `now_ns`, which the background sweep does only in time. */
void crumb_router_sweep(struct crumb_router *router, uint64_t now_ns);

/* Any thread may call, and holds up no other. */
void crumb_router_snapshot(struct crumb_router *router, struct crumb_snapshot *snapshot);
/* Fills in one for each port, and returns their number. */
unsigned crumb_router_ports(struct crumb_router *router, struct crumb_port_status *ports);
/* One figure of a snapshot, without what devices and sockets count by themselves. */
uint64_t crumb_router_stat(const struct crumb_router *router, enum crumb_stat stat);

/* For a monitored router. Any thread may call these, and holds up no other. */

/* The caller frees it. NULL if there is no memory. */
struct crumb_overview *crumb_router_overview(struct crumb_router *router);
/* A worker's number, or CRUMB_CONTROL_THREAD, if its loop has not turned in the CRUMB_STALL_SECONDS
 * before `now_ns`. Otherwise -1. */
int crumb_router_stalled_thread(struct crumb_router *router, uint64_t now_ns);
