/* A port's DPDK device, from probing to closing. It is asked only for what it reports, and a
 * setting that it refuses is an error. Once the port runs, callers hold its control lock. */
#pragma once

#include <crumb/face/port/state.h>

/* Fills in the port's device, MAC address, MTU and queues. */
bool crumb_ethdev_find(struct crumb_port *port, unsigned workers, struct crumb_error *error);
/* Needs the port's station and pool. */
bool crumb_ethdev_start(struct crumb_port *port, struct crumb_error *error);

/* Whether the driver has asked for crumb_ethdev_restart, which needs the port to be paused. */
bool crumb_ethdev_has_reset(const struct crumb_port *port);
bool crumb_ethdev_restart(struct crumb_port *port, struct crumb_error *error);

struct crumb_carrier crumb_ethdev_carrier(const struct crumb_port *port);
/* Sets the counts that the device keeps. */
void crumb_ethdev_read_counts(const struct crumb_port *port, struct crumb_port_counts *counts);

/* Leaves the device with the address that it had. May be called twice, or after a failure. */
void crumb_ethdev_close(struct crumb_port *port);
