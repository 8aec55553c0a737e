/* Ports on DPDK's memif driver, which get a relay (relay.h) in front of their control socket. */
#pragma once

#include <crumb/face/port/state.h>

bool crumb_is_memif(const struct crumb_port_config *config);

/* In place of rte_dev_probe. It leaves the port paused until a peer connects. */
bool crumb_memif_probe(struct crumb_port *port, struct crumb_error *error);

/* These do nothing for any other port. Starting follows that of all the router's devices, and
 * stopping precedes that of any. Closing follows the device's. */
bool crumb_memif_start(struct crumb_port *port, struct crumb_error *error);
void crumb_memif_stop(struct crumb_port *port);
void crumb_memif_close(struct crumb_port *port);
