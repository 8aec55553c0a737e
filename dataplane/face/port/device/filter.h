/* Making a DPDK device's receive filter pass a port's frames. The port checks addresses itself too,
 * so a filter that passes too much does no harm. */
#pragma once

#include <crumb/face/port/state.h>

/* Gives a started device the port's MAC address, multicast groups and VLAN. A device that is not
 * `on_wire` may lack these calls, and then has no filter. */
bool crumb_filter_open(struct crumb_port *port, const struct rte_eth_dev_info *info, bool on_wire,
                       struct crumb_error *error);

/* Undoes what would outlast the process. */
void crumb_filter_close(struct crumb_port *port);
