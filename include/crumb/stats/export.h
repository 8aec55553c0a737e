/* A router's statistics for others to read: as JSON, as Prometheus metrics, over HTTP, and in
 * DPDK's telemetry. */
#pragma once

#include <crumb/router/overview.h>
#include <crumb/router/router.h>

#include <stdio.h>

/* Each returns false if it ran out of memory or could not write. */
bool crumb_export_json(const struct crumb_overview *overview, FILE *out);
bool crumb_export_history(const struct crumb_overview *overview, FILE *out);
bool crumb_export_metrics(const struct crumb_overview *overview, FILE *out);

/* The router's time is what `read_ns` returns, less `lag_ns`, modulo 2^64. */
struct crumb_clock {
    uint64_t (*read_ns)(void);
    uint64_t lag_ns;
};

struct crumb_http;

/* Serves a monitored router on a thread of its own: no client can hold up the router. */
struct crumb_http *crumb_http_start(const struct crumb_address *address,
                                    struct crumb_router *router, struct crumb_clock clock,
                                    struct crumb_error *error);
void crumb_http_stop(struct crumb_http *http);

/* Makes a monitored router, or none for NULL, the one that dpdk-telemetry.py shows as /crumb/stats.
 * Returns once no request can still see the one before. */
void crumb_telemetry_show(struct crumb_router *router);
