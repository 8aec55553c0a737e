/* Goes through the lists of names of all segments, from the newest to the oldest, a little at a
 * time. Segments may be added and dropped between steps. For the writer thread. */
#pragma once

#include "dataplane/disk/files/list.h"
#include "dataplane/disk/state.h"

struct crumb_scan {
    struct crumb_disk *disk;
    /* Is given each entry that is not purged. */
    void (*visit)(struct crumb_scan *scan, const struct crumb_list_entry *entry,
                  struct crumb_place place);
    /* Is called at the end of a segment that is still there. `list.failure` may be set. May be
     * NULL. */
    void (*leave)(struct crumb_scan *scan);
    void *context;
    uint16_t ordinal; /* of the present segment */
    bool in_list;
    struct crumb_list list;
};

/* The caller has set the first three members. */
void crumb_scan_start(struct crumb_scan *scan);
/* False at the end. */
bool crumb_scan_step(struct crumb_scan *scan);
void crumb_scan_end(struct crumb_scan *scan);

static inline struct crumb_segment *crumb_scan_segment(const struct crumb_scan *scan)
{
    return crumb_log_segment(&scan->disk->log, scan->ordinal);
}
