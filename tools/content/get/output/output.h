/* Where a fetched file goes: a partial file, or directly a pipe or a device. A thread of its own
 * writes while the next segments are verified. */
#pragma once

#include "tools/content/fetch/flow/assembly.h"

#include <crumb/base/error.h>

struct crumb_output;

/* "-" is standard output. It holds the ending signals back, so that the caller lives to remove the
 * file. Once `stop` is readable, no call waits for a pipe. */
struct crumb_output *crumb_output_open(const char *path, int stop, struct crumb_error *error);
/* As crumb_partial_close. A file that could not be written is not kept. */
uint64_t crumb_output_close(struct crumb_output *output, uint64_t least_bytes);

/* As crumb_partial_begin. A pipe or a device cannot begin again once it has had bytes. */
bool crumb_output_begin(struct crumb_output *output, struct crumb_bytes versioned,
                        uint64_t *size_bytes, struct crumb_position *next,
                        struct crumb_error *error);
/* Where the next bytes are to be appended. */
struct crumb_writer *crumb_output_room(struct crumb_output *output);
/* Says where in the file those end. It waits while the thread is behind. */
bool crumb_output_advance(struct crumb_output *output, struct crumb_position next,
                          struct crumb_error *error);
bool crumb_output_finish(struct crumb_output *output, struct crumb_error *error);
