/* From a request's target to a name. Every step of the path is a generic component. */
#pragma once

#include <crumb/wire/tlv.h>

/* Appends the path's steps to `name`, decoded, and with "." and ".." resolved (RFC 3986, section
 * 5.2.4). Empty steps and the query are left out. `is_folder` says whether the path ends as a
 * folder's does. Returns 0, or the HTTP status for a target that is of no use. */
unsigned crumb_target_parse(const char *target, struct crumb_writer *name, bool *is_folder);

/* These append `bytes` so that they are only text: as one step of a URL's path, which takes up to
 * 3 bytes for each, and in HTML, which takes up to 6. */
void crumb_write_url_step(struct crumb_writer *out, struct crumb_bytes bytes);
void crumb_write_html(struct crumb_writer *out, struct crumb_bytes bytes);
