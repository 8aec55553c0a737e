/* Links on kernel UDP sockets: one socket for each worker, read and written in batches. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>

/* Listens on config->listen[listener]. Of all the router's listeners, only the one that suits an
 * address best offers to reach it. */
struct crumb_link *crumb_udp_link_listen(const struct crumb_config *config, unsigned listener,
                                         struct crumb_error *error);

/* Reaches every address of one IP version, through faces that take no Interests. Its sockets have
 * no port until they first send. */
struct crumb_link *crumb_udp_link_upward(uint8_t ip_version, unsigned workers,
                                         struct crumb_error *error);
