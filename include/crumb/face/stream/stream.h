/* The link for all Unix and TCP connections of a router: those that its listeners accept, and those
 * that it makes to upstreams. Worker 0 drives it, and no connection can make that worker wait. */
#pragma once

#include <crumb/face/link.h>

/* Listens on those of `addresses` that are tcp:// or unix://. */
struct crumb_link *crumb_stream_link_open(const struct crumb_address *addresses, unsigned count,
                                          struct crumb_error *error);
