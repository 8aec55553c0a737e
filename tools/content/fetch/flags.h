/* The settings of a fetch, and the flags that `get` and `gateway` share for them. */
#pragma once

#include <crumb/base/net/address.h>
#include <crumb/cli/flags.h>
#include <crumb/forward/winner.h>

struct crumb_fetch_config {
    struct crumb_address vias[CRUMB_MAX_VIA];
    unsigned via_count;
    struct crumb_winner_config selection;
    uint64_t timeout_ns;
    bool allows_stale;

    /* Each command sets these for itself. */
    uint64_t grace_ns; /* how long a closed port or a missing route is tried again */
    uint64_t busy_ns;  /* how long Congestion Nacks can put off the time-out */
    unsigned span;     /* at most CRUMB_GET_SPAN */

    /* As they were written. */
    struct crumb_texts via_texts;
    const char *bit_rate_text;
};

#define CRUMB_FETCH_FLAGS 6

/* Sets the defaults, and fills in the flags that change them. */
void crumb_fetch_flags(struct crumb_fetch_config *config,
                       struct crumb_flag flags[CRUMB_FETCH_FLAGS]);
/* Comes after the flags have been parsed. */
bool crumb_fetch_flags_check(struct crumb_fetch_config *config, struct crumb_error *error);
