/* A router's statistics for others to read: as JSON, as Prometheus metrics, and over HTTP. */
#pragma once

#include <crumb/router.h>

#include <stdio.h>

/* Both return false if they ran out of memory or could not write. */
bool crumb_export_json(const struct crumb_snapshot *snapshot, FILE *out);
bool crumb_export_metrics(const struct crumb_snapshot *snapshot, FILE *out);

struct crumb_http;

/* Serves on a thread of its own, which only takes snapshots: no client can hold up the router. */
struct crumb_http *crumb_http_start(const struct crumb_address *address,
                                    struct crumb_router *router, struct crumb_error *error);
void crumb_http_stop(struct crumb_http *http);
