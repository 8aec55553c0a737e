/* An `xdp:` port: Crumb's program on a kernel interface, and a socket for each receive queue. */
#pragma once

#include <crumb/face/port/state.h>

/* Makes port->xdp, and fills in the port's MAC address, MTU, queues and addresses. */
bool crumb_xdp_find(struct crumb_port *port, struct crumb_error *error);
bool crumb_xdp_start(struct crumb_port *port, struct crumb_error *error);
/* Takes NULL too. */
void crumb_xdp_close(struct crumb_xdp *xdp);

/* For the workers. */
unsigned crumb_xdp_receive(struct crumb_port *port, struct crumb_lcore *lcore, unsigned queue,
                           struct rte_mbuf **buffers);
unsigned crumb_xdp_send(struct crumb_xdp *xdp, unsigned queue, struct rte_mbuf **buffers,
                        unsigned count);
int crumb_xdp_descriptor(const struct crumb_xdp *xdp, unsigned lcore);
/* Takes what the program has overheard of a neighbour since the last call, if anything. */
bool crumb_xdp_overheard(const struct crumb_xdp *xdp, struct crumb_binding *binding);

/* Adds the program's counts. Any thread may call. */
void crumb_xdp_add_stats(const struct crumb_xdp *xdp, struct crumb_stats *sum);

/* With the port's control lock. An interface has reset when it was removed and made anew, as by
 * loading its driver again. Restarting needs the port to be paused. */
bool crumb_xdp_has_reset(const struct crumb_port *port);
bool crumb_xdp_restart(struct crumb_port *port, struct crumb_error *error);
struct crumb_carrier crumb_xdp_carrier(const struct crumb_port *port);
void crumb_xdp_read_counts(const struct crumb_xdp *xdp, struct crumb_port_counts *counts);
