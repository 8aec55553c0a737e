/* A file that is being fetched. It is written under a hidden name beside its own, and renamed once
 * it is whole. A second hidden file records which version it is, how much of it is there and the
 * checksum of that, so that a later fetch can go on from there. */
#pragma once

#include "tools/content/fetch/flow/assembly.h"

#include <sys/stat.h>

struct crumb_partial;

/* `old` describes the file that will be replaced, or is NULL. Returns NULL with errno set. */
struct crumb_partial *crumb_partial_open(const char *path, const struct stat *old);

/* The rest return an errno, or 0. */

/* Keeps what an earlier fetch has left of this version, and drops anything else. Gives its size,
 * and the place in the file where it ends. */
int crumb_partial_begin(struct crumb_partial *partial, struct crumb_bytes versioned,
                        uint64_t *size_bytes, struct crumb_position *next);
/* `next` is where `bytes` end, or NULL if that is the end of the file. */
int crumb_partial_append(struct crumb_partial *partial, struct crumb_bytes bytes,
                         const struct crumb_position *next);
int crumb_partial_finish(struct crumb_partial *partial);

/* An unfinished file is removed, unless it has `least_bytes` or holds an earlier fetch's work.
 * Returns how many bytes it has kept. */
uint64_t crumb_partial_close(struct crumb_partial *partial, uint64_t least_bytes);

int crumb_write_all(int descriptor, struct crumb_bytes bytes);
