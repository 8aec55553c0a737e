/* A router as a process runs it: DPDK, the links, the threads and the HTTP server. */
#pragma once

#include <crumb/run/capture.h>
#include <crumb/run/needs.h>

/* It starts as zeros, but for `capture_options`. The members are in the order in which they start.
 */
struct crumb_service {
    struct crumb_hosts *hosts;
    struct crumb_disk *disk; /* or NULL */
    struct crumb_eal *eal;
    struct rte_mempool *pool;
    struct crumb_links links;
    struct crumb_router *router;
    struct crumb_capture_options capture_options;
    struct crumb_capture *capture;
    struct crumb_prefault *prefault;
    struct crumb_threads *threads;
    struct crumb_http *http;
};

/* Gives `config` the cores that the EAL arguments name. The caller stops the service afterwards,
 * also after a failure. */
bool crumb_service_start(struct crumb_service *service, struct crumb_config *config,
                         const struct crumb_needs *needs, struct crumb_error *error);
/* Starts only DPDK, the pool and the links, for a program that drives them itself. */
bool crumb_service_open_links(struct crumb_service *service, const struct crumb_config *config,
                              const struct crumb_needs *needs, struct crumb_error *error);
void crumb_service_stop(struct crumb_service *service);
