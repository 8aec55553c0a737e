/* All the links that a router's file asks for. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>

/* Opens ports, listeners, and sockets for the upstreams that neither reaches. Needs the EAL. After
 * a failure nothing is left open. */
bool crumb_links_open(const struct crumb_config *config, struct crumb_links *links,
                      struct crumb_error *error);
/* Call it after freeing the router, and before freeing the pool of large buffers. */
void crumb_links_close(struct crumb_links *links);

/* The large buffers that these links can hold at once, to add to crumb_router_buffers. */
unsigned crumb_links_buffers(const struct crumb_config *config);
/* The EAL memory that they take for themselves, without the pool of large buffers. */
uint64_t crumb_links_memory_bytes(const struct crumb_config *config);
