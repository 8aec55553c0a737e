/* Fetching one version's segments. During a trial each candidate has a pipeline of its own, for the
 * same segments; the first good copy of each is kept. */
#pragma once

#include "state.h"

/* CRUMB_FETCHED once `out` has more bytes, or no more are wanted. */
enum crumb_outcome crumb_fetch_segments(struct crumb_fetch *fetch, struct crumb_writer *out);
