/* A look asks for the file's first byte, unless it is the version before. If the server gives
 * ranges and a validator, the file is then read by ranges. If not, only one response can be trusted
 * to be of one version, so the whole body goes to a spool. It is served as it arrives, unless its
 * version depends on its content, or
 * CRUMB_ORIGIN_DOWNLOADS are being served so already. A file that was modified in the present
 * second is waited for, since its time could hide a second change. */
#pragma once

#include "tools/content/publish/origin/state.h"

/* Each returns false if too many are under way. */
bool crumb_download_look(struct crumb_origin *origin, struct crumb_item *item);
/* For a version whose ranges have stopped matching it: asks for the whole, until a response does.
 */
bool crumb_download_whole(struct crumb_origin *origin, struct crumb_web_version *version);

/* Stops it, if it runs, and frees its place. */
void crumb_download_clear(struct crumb_download *download);
