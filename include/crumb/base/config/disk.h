/* The settings of the store's second level. docs/reference/disk.md describes them. */
#pragma once

#include <crumb/base/base.h>

/* All zero for a store that has no disk. */
struct crumb_disk_config {
    uint64_t size_bytes; /* 0 in a scenario, whose objects have no size */
    uint64_t objects;    /* the most that it holds */
    uint64_t upper;      /* the count at which a name is written; 0 for `auto` */
    uint64_t time_ns;    /* that a request waits for a read */
};

static inline bool crumb_has_disk(const struct crumb_disk_config *disk)
{
    return disk->objects != 0;
}
