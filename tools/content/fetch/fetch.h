/* Reading a named file from routers or publishers, for `get` and `gateway`.
 *
 * A fetch is opened on a name, and then read like a file. It works only inside these calls, so a
 * reader that stops reading stops the requests too. It belongs to one thread at a time, and may be
 * opened again and again. */
#pragma once

#include "tools/content/fetch/steps/state.h"

/* `config` must outlast it. Once `stop` is readable, every call fails. NULL for no memory. */
struct crumb_fetch *crumb_fetch_create(const struct crumb_fetch_config *config, int stop);
void crumb_fetch_free(struct crumb_fetch *fetch);

/* Finds the present version, unless `name` ends in one, and fills `info`. The next read is from the
 * file's start. After a failure of this or a read, `error` and `problem` say why. */
bool crumb_fetch_open(struct crumb_fetch *fetch, struct crumb_bytes name);
/* The same for the listing of the folder `name`. */
bool crumb_fetch_open_listing(struct crumb_fetch *fetch, struct crumb_bytes name);

/* Reads go on from `start`, and end before the segment `end`, which may be CRUMB_NEVER. */
void crumb_fetch_seek(struct crumb_fetch *fetch, struct crumb_position start, uint64_t end);

enum crumb_fetch_result {
    CRUMB_FETCH_READ,    /* at least one byte, or else the fetch is done */
    CRUMB_FETCH_CHANGED, /* none: `info` is of a new version, and the next read is from its start */
    CRUMB_FETCH_FAILED,
};

/* Appends to `out`, which must have room. It waits only while it has nothing. */
enum crumb_fetch_result crumb_fetch_read(struct crumb_fetch *fetch, struct crumb_writer *out);

static inline bool crumb_fetch_is_done(const struct crumb_fetch *fetch)
{
    return crumb_assembly_is_done(&fetch->assembly);
}

/* Finds the size of a file whose metadata has none, from its first and last segments, if the first
 * says which is the last. The next read is from the file's start. */
enum crumb_fetch_result crumb_fetch_measure(struct crumb_fetch *fetch);
