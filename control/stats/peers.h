/* Which peers are alive. Each router sends each of its peers a keep-alive every second, since a
 * walker's silence does not tell which peer lost it, and an idle domain has no walkers. */
#pragma once

#include <crumb/dataplane.h>
#include <crumb/overview.h>

/* Starts as zeros. */
struct crumb_roll {
    unsigned count;
    struct crumb_roll_entry {
        uint32_t id;
        bool was_heard;
        uint64_t silent_since_ns;
    } at[CRUMB_MAX_PEERS];
};

void crumb_greet_peers(struct crumb_worker *worker, const struct crumb_domain *domain,
                       uint64_t now_ns);
/* Makes the roll that of `domain`, in its order. A peer that stays keeps its record. */
void crumb_roll_follow(struct crumb_roll *roll, const struct crumb_domain *domain, uint64_t now_ns);
void crumb_roll_hear(struct crumb_roll *roll, const struct crumb_face *face, uint64_t now_ns);
enum crumb_peer_state crumb_roll_state(const struct crumb_roll_entry *entry, uint64_t now_ns);
