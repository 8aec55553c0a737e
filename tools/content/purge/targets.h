/* The routers that a purge goes to. All are asked at once, each with NFD's cs/erase. */
#pragma once

#include "tools/content/client/channel.h"

#include <crumb/config/value.h>

#define CRUMB_PURGE_TARGETS (CRUMB_MAX_TEXTS + 2 * CRUMB_MAX_PEERS)

struct crumb_purge_target {
    struct crumb_address address;
    struct crumb_channel *channel; /* NULL once it is finished */
    uint64_t purged;
    struct crumb_string failure; /* empty for none */

    uint64_t nonce, time_ms; /* of the command under way */
    uint64_t resend_ns, deadline_ns;
    bool has_answered;
};

struct crumb_purge_targets {
    struct crumb_bytes prefix;
    uint64_t timeout_ns;
    bool whole_domain;       /* each router's peers are added as it names them */
    unsigned peers_left_out; /* that a router named, and that were not asked */
    unsigned count;
    struct crumb_purge_target at[CRUMB_PURGE_TARGETS];
};

/* An address that is there already is not added again. */
bool crumb_purge_add(struct crumb_purge_targets *targets, const char *address,
                     struct crumb_error *error);
/* Returns when every router has answered or failed. */
void crumb_purge_run(struct crumb_purge_targets *targets);
void crumb_purge_close(struct crumb_purge_targets *targets);
