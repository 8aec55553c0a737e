/* Reading a version by ranges, of which the latest are kept in memory. Every response is held
 * against the version, so that no byte of another is served under it. Past
 * CRUMB_ORIGIN_BLOCKS the oldest is dropped, and past CRUMB_ORIGIN_FILE_TRANSFERS a read waits. */
#pragma once

#include "state.h"

/* Sets `needs_download` in a version that can no longer be read this way. */
enum crumb_read crumb_blocks_read(struct crumb_origin *origin, struct crumb_web_version *version,
                                  uint64_t offset, size_t size, uint8_t *into);
void crumb_blocks_forget(struct crumb_origin *origin, const struct crumb_web_version *version);
