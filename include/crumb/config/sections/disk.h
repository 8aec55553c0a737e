/* The section store.disk. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/config/yaml/document.h>

/* For a router or a scenario. `time_ns` is above 0 afterwards if there is to be a disk. */
bool crumb_read_disk(const struct crumb_entry *section, struct crumb_disk_config *disk,
                     struct crumb_error *error);

/* After crumb_read_store on the same section: takes the path, and completes the bounds. */
bool crumb_read_router_disk(const struct crumb_entry *store, struct crumb_config *config,
                            struct crumb_error *error);

/* As many as fit, and as an index no larger than the store's memory can find. */
uint64_t crumb_default_disk_objects(const struct crumb_store_config *store);
