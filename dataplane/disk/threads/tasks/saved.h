/* The list of what was in memory at the last stop, with the counters. For the writer thread. */
#pragma once

#include "scan.h"

#include <stdio.h>

/* Fills `disk->saved`. `list` is room to work in. */
void crumb_saved_load(struct crumb_disk *disk, struct crumb_list *list);

/* It starts as zeros. */
struct crumb_saving {
    FILE *file;
    uint64_t bytes;
    int failure;
};

void crumb_saving_add(struct crumb_disk *disk, struct crumb_saving *saving,
                      const struct crumb_list_entry *entry);
/* Adds the counters of names that are on the disk but not in memory, for as long as there is time.
 */
void crumb_saving_add_counters(struct crumb_disk *disk, struct crumb_saving *saving,
                               struct crumb_scan *scan);
/* Puts the new list in the place of the old one. */
void crumb_saving_finish(struct crumb_disk *disk, struct crumb_saving *saving);
