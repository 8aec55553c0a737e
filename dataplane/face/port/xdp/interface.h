/* What an `xdp:` port asks of its kernel interface. */
#pragma once

#include <crumb/face/port/state.h>

/* Fills in the MAC address, the MTU and, unless some are given, the addresses. */
bool crumb_interface_describe(struct crumb_port_config *config, struct crumb_error *error);

unsigned crumb_interface_queues(const char *name);
struct crumb_carrier crumb_interface_carrier(const char *name);

/* Makes the NIC pass NDN's multicast group for as long as the returned socket is open. Returns -1,
 * with errno, if it cannot. */
int crumb_interface_join(unsigned index);

/* Warns of the offloads that would keep a VLAN's frames from an XDP program. */
void crumb_interface_check_vlan(const char *name, unsigned vlan);
