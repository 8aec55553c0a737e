/* The ports of an overview, for each exporter. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/config/value.h>
#include <crumb/face/port/status.h>

#include <jansson.h>
#include <stdio.h>

json_t *crumb_ports_json(const struct crumb_port_status *ports, unsigned count);
void crumb_ports_write_metrics(const struct crumb_port_status *ports, unsigned count, FILE *out);

/* One line of /healthz. */
struct crumb_string crumb_port_health(const struct crumb_port_status *port);
