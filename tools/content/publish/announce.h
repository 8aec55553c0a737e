/* Keeps the prefix registered at one router. The registration is short-lived and repeated, so a
 * router that restarts learns it again, and one that outlives a killed publisher forgets it. */
#pragma once

#include "tools/content/client/channel.h"

#include <crumb/base/random.h>

enum crumb_duting { CRUMB_UNHEARD, CRUMB_REGISTERED, CRUMB_UNREGISTERED };

struct crumb_announcer {
    struct crumb_channel *channel;
    struct crumb_bytes prefix;
    struct crumb_random random;
    enum crumb_duting standing;
    bool was_registered;
    uint64_t heard_ns; /* or the time of the first command */
    uint64_t due_ns;
    uint64_t time_ms; /* in the last command */
};

/* Sends a command if one is due. */
void crumb_announcer_step(struct crumb_announcer *announcer, uint64_t now_ns);
/* Takes Data or a Nack from the channel. Fails if the router refuses the first registration. */
bool crumb_announcer_hear(struct crumb_announcer *announcer, const struct crumb_packet *packet,
                          uint64_t now_ns, struct crumb_error *error);
void crumb_announcer_withdraw(struct crumb_announcer *announcer);
