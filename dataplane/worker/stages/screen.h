/* The allow list and the rate limit, which packets meet before they are parsed. */
#pragma once

#include <crumb/base/memory/mapping.h>
#include <crumb/worker/dataplane.h>

/* Drops and counts the packets that may not pass, closes the gaps, and returns how many are left.
 * For a worker whose settings have `unscreened`. */
unsigned crumb_screen_burst(struct crumb_worker *worker, struct rte_mbuf **buffers, unsigned count);
