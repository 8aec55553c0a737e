/* The questions that come before the segments: which version is the present one, and after a Nack,
 * why there is none. */
#pragma once

#include "state.h"

/* Asks for fresh metadata under the name `about`, or for any while `is_stale`. If the fetch may be
 * stale, a long silence makes it so. A version that is not the one in `info` is adopted. */
enum crumb_outcome crumb_discover(struct crumb_fetch *fetch, struct crumb_bytes about);
/* Starts on this version, from its first byte. */
void crumb_adopt(struct crumb_fetch *fetch, const struct crumb_file_info *info);

/* Asks the vias that Nacked for the publisher's reason, which then replaces their `failure`, and
 * sets `problem`. False if the fetch is interrupted. */
bool crumb_ask_why(struct crumb_fetch *fetch);
