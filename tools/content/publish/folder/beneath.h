/* Opening and listing what is inside a folder. The kernel keeps every path inside it, in the same
 * step that opens the file, so a link that is swapped meanwhile leads nowhere else. */
#pragma once

#include "tools/content/publish/names/exclude.h"

/* Returns a descriptor for reading, or -1 with errno set. */
int crumb_open_beneath(const char *root, const char *path);

/* Makes the listing that client/content.h describes, of a `path` that ends in a slash. It has only
 * what can be fetched. The caller frees `listing->at`. Returns false with errno set, which is EFBIG
 * past CRUMB_MAX_LISTING_BYTES. */
bool crumb_list_beneath(const char *root, const char *path,
                        const struct crumb_exclusions *exclusions, struct crumb_bytes *listing);
