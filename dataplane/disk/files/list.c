#include "list.h"

#include <errno.h>
#include <unistd.h>

void crumb_list_start(struct crumb_list *list, int fd, uint64_t salt, uint64_t end)
{
    memset(list, 0, offsetof(struct crumb_list, buffer));
    list->fd = fd;
    list->salt = salt;
    list->end = end;
}

/* Afterwards the buffer holds the longest entry, or all that is left of the file. */
static void fill(struct crumb_list *list)
{
    while (list->filled - list->taken < CRUMB_MAX_ENTRY_BYTES &&
           list->buffer_at + list->filled < list->end) {
        memmove(list->buffer, list->buffer + list->taken, list->filled - list->taken);
        list->buffer_at += list->taken;
        list->filled -= list->taken;
        list->taken = 0;
        uint64_t at = list->buffer_at + list->filled;
        ssize_t got =
            pread(list->fd, list->buffer + list->filled,
                  CRUMB_MIN(sizeof(list->buffer) - list->filled, list->end - at), (off_t)at);
        if (got <= 0) {
            list->failure = got < 0 ? errno : 0;
            list->end = at;
            return;
        }
        list->filled += (size_t)got;
    }
}

bool crumb_list_next(struct crumb_list *list, struct crumb_list_entry *entry)
{
    for (fill(list); list->taken < list->filled; fill(list)) {
        struct crumb_bytes rest = {list->buffer + list->taken, list->filled - list->taken};
        if (crumb_entry_decode(rest, list->salt, entry)) {
            list->entry_at = list->buffer_at + list->taken;
            list->taken += crumb_entry_bytes(entry->name.size);
            list->in_damage = false;
            return true;
        }
        list->damaged += !list->in_damage;
        list->in_damage = true;
        list->taken += CRUMB_MIN(rest.size, CRUMB_ENTRY_UNIT_BYTES);
    }
    return false;
}
