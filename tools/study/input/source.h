/* A file's bytes, through a window of fixed size: unpacked, and then perhaps recoded to UTF-8. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

#include <stdio.h>

struct crumb_source;

/* Starts at the beginning of `file`, which stays the caller's, and unpacks gzip, xz and zstd. */
struct crumb_source *crumb_source_open(FILE *file, const char *path, struct crumb_error *error);
void crumb_source_close(struct crumb_source *source);

/* Before anything is skipped: recodes UTF-16 and UTF-32. What does not decode becomes a NUL. */
bool crumb_source_expect_text(struct crumb_source *source, struct crumb_error *error);

/* Shows the next `wanted` bytes or more, and fewer only at the end. They last until the next peek.
 * `wanted` is at most CRUMB_TRACE_SAMPLE_BYTES. */
bool crumb_source_peek(struct crumb_source *source, size_t wanted, struct crumb_bytes *bytes,
                       struct crumb_error *error);
void crumb_source_skip(struct crumb_source *source, size_t size);
