#include "scan.h"

#include <errno.h>
#include <unistd.h>

#define ENTRIES_PER_STEP 4096

void crumb_scan_start(struct crumb_scan *scan)
{
    const struct crumb_log *log = &scan->disk->log;
    scan->ordinal = log->first + log->count - 1;
    scan->in_list = false;
}

void crumb_scan_end(struct crumb_scan *scan)
{
    if (scan->in_list && scan->list.fd >= 0)
        close(scan->list.fd);
    scan->in_list = false;
}

static void enter(struct crumb_scan *scan)
{
    const struct crumb_segment *segment = crumb_scan_segment(scan);
    int fd = crumb_log_open_names(&scan->disk->log, segment);
    int failure = fd < 0 ? errno : 0;
    crumb_list_start(&scan->list, fd, segment->id.salt, fd >= 0 ? segment->names_bytes : 0);
    scan->list.failure = failure;
    scan->in_list = true;
}

bool crumb_scan_step(struct crumb_scan *scan)
{
    if (!crumb_log_has(&scan->disk->log, scan->ordinal)) {
        crumb_scan_end(scan);
        return false;
    }
    if (!scan->in_list)
        enter(scan);
    for (unsigned i = 0; i < ENTRIES_PER_STEP; i++) {
        struct crumb_list_entry entry;
        if (!crumb_list_next(&scan->list, &entry)) {
            if (scan->leave != NULL)
                scan->leave(scan);
            crumb_scan_end(scan);
            scan->ordinal--;
            break;
        }
        const struct crumb_place place = {scan->ordinal,
                                          (uint32_t)crumb_record_bytes(entry.wire_size),
                                          (uint64_t)entry.value * CRUMB_RECORD_UNIT_BYTES};
        if (!entry.purged)
            scan->visit(scan, &entry, place);
    }
    return true;
}
