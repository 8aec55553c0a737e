/* From a router's configuration to the settings that its workers go by. */
#pragma once

#include <crumb/dataplane.h>

/* Turns addresses into faces on `links`, and leaves the router itself out of its domain. */
struct crumb_settings *crumb_settings_create(const struct crumb_config *config,
                                             const struct crumb_links *links, uint64_t now_ns,
                                             struct crumb_error *error);
void crumb_settings_free(struct crumb_settings *settings);
