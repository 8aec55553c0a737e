/* The link for all Unix, TCP and WebSocket connections of a router: those that its listeners
 * accept, and those that it makes to upstreams. Worker 0 drives it, and no connection can make that
 * worker wait. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>

/* Listens on the addresses in `listen` that are tcp://, unix:// or ws://. */
struct crumb_link *crumb_stream_link_open(const struct crumb_config *config,
                                          struct crumb_error *error);
