/* Request traces. A file is streamed, and its format is told from its content:
 * docs/reference/traces.md.
 *
 * Names are told apart by a 64-bit hash, and each takes up to 100 bytes however long it is. The
 * format, and the keys of a JSON log, are found from the first 2,000 lines or 256 KiB. A line is
 * broken if it has no name, a time that does not read, too few or too many fields, an open quote, a
 * NUL, a quoted field of over 32 lines, or the header again. limits.h has the other bounds. */
#pragma once

#include "description.h"

#include <stdio.h>

/* A trace that has been read once, to count its names. */
struct crumb_trace {
    char *path;
    struct crumb_trace_options options;
    struct crumb_trace_summary summary;
    uint32_t names;
    uint64_t *requests; /* for each name, by rank: 0 is the most popular, and the earlier of two */
    /* For each name, the most bytes that a line gives, as others are parts or have no body; at
     * least
     * 1. NULL if the trace has no sizes. */
    uint64_t *sizes;
    double bytes; /* their sum */
    struct crumb_trace_slot *slots;
    size_t slot_count;
};

/* Reads `file`, which must be seekable, from its start. `path` names it in messages. */
struct crumb_trace *crumb_trace_scan(FILE *file, const char *path,
                                     const struct crumb_trace_options *options,
                                     struct crumb_error *error);
struct crumb_trace *crumb_trace_load(const char *path, const struct crumb_trace_options *options,
                                     struct crumb_error *error);
void crumb_trace_free(struct crumb_trace *trace);

/* False if the trace has no such name. */
bool crumb_trace_rank(const struct crumb_trace *trace, struct crumb_bytes name, uint32_t *rank);

/* A second reading of the trace's file. */
struct crumb_replay;

struct crumb_replay *crumb_replay_open(const struct crumb_trace *trace, struct crumb_error *error);
void crumb_replay_close(struct crumb_replay *replay);
/* Times count from the first request. Fails past the last, and if the file has changed. */
bool crumb_replay_next(struct crumb_replay *replay, uint64_t *time_ns, uint32_t *rank,
                       struct crumb_error *error);
