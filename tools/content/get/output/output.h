/* Where a fetched file goes. It is written under a passing name by a thread of its own, while the
 * next segments are verified, and is renamed once it is whole. A pipe or a device is written to
 * directly. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

struct crumb_output;

/* "-" is standard output. Calls crumb_signals_hold, so that the caller lives to remove the file. */
struct crumb_output *crumb_output_open(const char *path, struct crumb_error *error);
/* Removes the file unless it was finished. */
void crumb_output_close(struct crumb_output *output);

/* Waits while the thread is behind, but fails at SIGINT or SIGTERM. */
bool crumb_output_append(struct crumb_output *output, struct crumb_bytes bytes,
                         struct crumb_error *error);
/* Takes back all that was appended, which a pipe or a device cannot. */
bool crumb_output_rewind(struct crumb_output *output, struct crumb_error *error);
bool crumb_output_finish(struct crumb_output *output, struct crumb_error *error);
