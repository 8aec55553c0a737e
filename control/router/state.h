/* What a router is made of, for the files of the control step. */
#pragma once

#include "control/router/monitor/monitor.h"
#include "control/router/sampling/sampling.h"

#include <crumb/manage/manager.h>
#include <crumb/search/packets.h>

#include <pthread.h>

/* What the control thread shows to others. */
struct crumb_router_status {
    struct crumb_verdict model;
    struct crumb_curve curve;
    double decay_rate, recency_ticks;
};

struct crumb_router {
    struct crumb_dataplane *plane;
    struct crumb_disk *disk; /* or NULL */
    struct crumb_links links;
    unsigned workers;
    struct crumb_monitor *monitor; /* NULL unless it is monitored */

    /* The control thread's. */
    struct crumb_worker *worker;
    struct crumb_settings *settings; /* the one of `editions` that is in force */
    struct crumb_settings editions[2];
    struct crumb_routes *fixed_routes; /* from the file */
    struct crumb_manager *manager;
    struct crumb_purger *purger; /* NULL until the first purge */
    uint64_t upstream_changes;   /* as far as the count of those that are down knows */
    struct crumb_sampling sampling;
    uint64_t policy_digest;
    struct crumb_conversion *conversion; /* until a change of policy is complete */
    struct crumb_search search;

    pthread_mutex_t status_lock; /* the control thread only ever tries it */
    struct crumb_router_status status;
};

/* settings.c. None of these may be called between crumb_worker_enter and crumb_worker_leave. */

/* A copy of the settings in force, to change and then publish. */
struct crumb_settings *crumb_router_draft(struct crumb_router *router);
void crumb_router_publish(struct crumb_router *router, struct crumb_settings *draft);
/* Publishes the routes, faces and peers that management has changed. */
bool crumb_router_publish_managed(struct crumb_router *router, uint64_t now_ns,
                                  struct crumb_error *error);

/* Puts the policy, search, routes, peers and registration of `config` in force: all or none. */
bool crumb_router_configure(struct crumb_router *router, const struct crumb_config *config,
                            uint64_t now_ns, struct crumb_error *error);

/* reload.c, likewise */

/* Of the settings whose change takes a conversion and a new live check. The rate is not one. */
uint64_t crumb_policy_digest(const struct crumb_config *config);
/* Gives `draft` the policy, its pace, and the router's conversion if there is one. */
void crumb_router_draft_policy(const struct crumb_router *router, struct crumb_settings *draft,
                               const struct crumb_policy_config *policy, uint64_t now_ns);
/* Lets workers go by the new policy, if all have rewritten their words for it. */
void crumb_router_finish_reload(struct crumb_router *router);

/* commands.c, likewise */

/* Takes the buffers of up to CRUMB_BURST commands. With none, it does management's upkeep. */
void crumb_router_manage(struct crumb_router *router, struct rte_mbuf **commands, unsigned count,
                         uint64_t now_ns);
