/* Noticing that a route's only upstream has stopped answering. No other upstream can show that an
 * answer was to be had, so its silence may only mean that it lacks the names. It is therefore
 * probed before it counts as down. Nothing here runs until a request has gone unanswered. */
#pragma once

#include "dataplane/worker/worker.h"

/* A request that `route`'s only upstream has had is being repeated. */
void crumb_note_silence(struct crumb_worker *worker, const struct crumb_route *route);
/* For a breadcrumb that is about to be erased unanswered. */
void crumb_note_expiry(struct crumb_worker *worker, struct crumb_breadcrumb *breadcrumb);
/* Data or a Nack has come from `route`'s only upstream. */
void crumb_note_sign_of_life(struct crumb_worker *worker, const struct crumb_route *route);

/* Probes the upstreams that are in doubt, and marks those that stay silent. Worker 0 calls it. */
void crumb_watch_silent_upstreams(struct crumb_worker *worker);

bool crumb_is_probe(struct crumb_bytes name);
/* Returns whether a reply to a probe came from the upstream that it was for. */
bool crumb_take_probe_reply(struct crumb_worker *worker, const struct crumb_face *face,
                            struct crumb_bytes name);
