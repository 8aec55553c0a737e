/* Reads a file of entries from start to end, and steps over what is damaged. */
#pragma once

#include "format.h"

#define CRUMB_LIST_BUFFER_BYTES (1 << 18)

struct crumb_list {
    int fd;
    uint64_t salt;
    uint64_t end;      /* of the part of the file to read */
    uint64_t entry_at; /* the offset of the last entry given */
    unsigned damaged;  /* stretches that were no entry */
    int failure;       /* the errno of a read that ended the list early, or 0 */

    uint64_t buffer_at;
    size_t taken, filled;
    bool in_damage;
    uint8_t buffer[CRUMB_LIST_BUFFER_BYTES];
};

/* `fd` stays the caller's. */
void crumb_list_start(struct crumb_list *list, int fd, uint64_t salt, uint64_t end);
/* False at the end. The entry lasts until the next call. */
bool crumb_list_next(struct crumb_list *list, struct crumb_list_entry *entry);
