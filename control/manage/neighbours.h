/* `domain.neighbours`: the routers next to this one become its peers.
 *
 * A neighbour is a datagram face that a routing daemon has made a route through. It may be an NFD,
 * which would take a search message for a request, or it may be down. So routers greet their
 * neighbours, and a neighbour is a peer only while its own greetings arrive. */
#pragma once

#include "state.h"

/* Sends the greetings that are due, drops silent peers, and returns when to do so next. */
uint64_t crumb_neighbours_review(struct crumb_manager *manager);
/* Whether the name is a greeting's. */
bool crumb_is_greeting(struct crumb_bytes name);
void crumb_neighbours_hear(struct crumb_manager *manager, const struct crumb_face *face);
/* Adds the neighbours that are peers to `domain`, as far as it has room. */
void crumb_neighbours_export(const struct crumb_manager *manager, struct crumb_domain *domain);
