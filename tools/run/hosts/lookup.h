/* One look-up of a host name, on a thread of its own, so that a slow one holds up no other. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/net/address.h>

struct crumb_answer {
    struct crumb_ip ips[CRUMB_MAX_HOST_ADDRESSES];
    unsigned count;
    struct crumb_error error; /* why there are none */
};

struct crumb_lookup;

struct crumb_lookup *crumb_lookup_start(const struct crumb_address *name,
                                        struct crumb_error *error);
/* Waits until `deadline_ns` of crumb_now_ns at most. After success the look-up has been freed. */
bool crumb_lookup_finish(struct crumb_lookup *lookup, uint64_t deadline_ns,
                         struct crumb_answer *answer);
/* Does not wait: one that is still running frees itself. */
void crumb_lookup_abandon(struct crumb_lookup *lookup);
