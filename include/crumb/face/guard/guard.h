/* The allow list and the rate limit, which packets meet before they are parsed.
 * docs/reference/security.md gives the threat model. */
#pragma once

#include <crumb/base/config/guard.h>
#include <crumb/face/guard/challenge.h>
#include <crumb/forward/routes.h>

/* The guard's settings in a form that is quick to apply. It never changes once it is made. */
struct crumb_guard;

/* The upstreams of `routes` and the `peers` have no limit. Free it with free(). */
struct crumb_guard *crumb_guard_create(const struct crumb_guard_config *config,
                                       const struct crumb_routes *routes,
                                       const struct crumb_face *peers, unsigned peer_count,
                                       struct crumb_error *error);

/* Whether `face` is one of those upstreams or peers. */
bool crumb_guard_has_neighbour(const struct crumb_guard *guard, const struct crumb_face *face);

/* Drops and counts the packets that may not pass, closes the gaps, and returns how many are left.
 * It adds to `notices`. Any worker may call. */
unsigned crumb_guard_screen(const struct crumb_guard *guard, const struct crumb_sources *sources,
                            struct crumb_lcore *lcore, struct rte_mbuf **buffers, unsigned count,
                            struct crumb_notices *notices);
