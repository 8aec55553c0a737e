/* A router's disk without the content, for the simulator: the same counters and the same rules for
 * what is written, over a log in which every object takes one place. */
#pragma once

#include <crumb/base/config/router.h>

struct crumb_ghost_disk;

/* NULL if there is no memory. */
struct crumb_ghost_disk *crumb_ghost_disk_create(const struct crumb_disk_config *config,
                                                 uint64_t seed);
void crumb_ghost_disk_free(struct crumb_ghost_disk *disk);

bool crumb_ghost_disk_has(const struct crumb_ghost_disk *disk, uint32_t name);
/* Whether it has the name, which is then written again if it is aging. */
bool crumb_ghost_disk_read(struct crumb_ghost_disk *disk, uint32_t name);
/* Counts a request whose content the router has in hand, and writes that if it is time to. */
void crumb_ghost_disk_offer(struct crumb_ghost_disk *disk, uint32_t name);

uint64_t crumb_ghost_disk_objects(const struct crumb_ghost_disk *disk);
/* Whether it has had to leave something out for want of memory. */
bool crumb_ghost_disk_failed(const struct crumb_ghost_disk *disk);
