/* What the main thread does while a router runs: it follows the file and the host names in it. */
#pragma once

#include "tools/run/hosts/hosts.h"

#include "tools/run/service/threads.h"

#include <crumb/run/service.h>

/* Returns at SIGINT or SIGTERM. `config` was read from `path`, which may be NULL, and the router
 * started with it. */
void crumb_follow_changes(const char *path, const struct crumb_config *config,
                          const struct crumb_service *service);
