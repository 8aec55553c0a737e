/* Purges, which are NFD's cs/erase, in the control step. One runs at a time, in stages:
 *
 * 1. Workers are told the prefix, and from then on keep nothing under it.
 * 2. The disk catches up, so that its index says which objects in memory it also has.
 * 3. Each worker erases from its own memory.
 * 4. The disk erases, and makes that safe from a crash. Only then does the response go out.
 *
 * In a domain the prefix is then held for a while: peers are not asked for it. */
#pragma once

#include "control/router/state.h"

/* Takes `command`, which holds an Interest that may erase `most` objects under `prefix`, or with
 * UINT64_MAX all. `prefix` points into it. */
void crumb_router_erase(struct crumb_router *router, struct rte_mbuf *command,
                        struct crumb_bytes prefix, uint64_t most, uint64_t now_ns);

/* For a router that has a purger. Returns how much it did. */
unsigned crumb_router_step_purges(struct crumb_router *router, uint64_t now_ns);

/* After the workers have stopped. Takes NULL. */
void crumb_purger_free(struct crumb_purger *purger);
