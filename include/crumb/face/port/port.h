/* Ports: links that read and write whole Ethernet frames, on a DPDK device or over AF_XDP. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>

/* Adds a link for each of the router's ports. `router_buffers` is how many received buffers the
 * router may hold at once. Needs the EAL. After a failure, the caller closes the links that were
 * added. */
bool crumb_ports_open(const struct crumb_config *config, unsigned router_buffers,
                      struct crumb_links *links, struct crumb_error *error);

/* The large buffers that the ports can hold at once. */
unsigned crumb_ports_buffers(const struct crumb_config *config);
/* The EAL memory that they take for themselves. */
uint64_t crumb_ports_memory_bytes(const struct crumb_config *config, unsigned router_buffers);

/* The pool that a port receives into, for a generator on the other side of a net_ring device. */
struct rte_mempool *crumb_port_pool(const struct crumb_link *link);
