/* Which peers are alive. Each router sends each of its peers a keep-alive every second, since a
 * walker's silence does not tell which peer lost it, and an idle domain has no walkers. */
#pragma once

#include <crumb/router/overview.h>
#include <crumb/worker/dataplane.h>

/* Starts as zeros. */
struct crumb_peer_table {
    unsigned count;
    struct crumb_peer_entry {
        uint32_t id;
        bool was_heard;
        uint64_t silent_since_ns;
    } at[CRUMB_MAX_PEERS];
};

void crumb_greet_peers(struct crumb_worker *worker, const struct crumb_domain *domain,
                       uint64_t now_ns);
/* Makes the table that of `domain`, in its order. A peer that stays keeps its record. */
void crumb_peer_table_follow(struct crumb_peer_table *table, const struct crumb_domain *domain,
                             uint64_t now_ns);
void crumb_peer_table_hear(struct crumb_peer_table *table, const struct crumb_face *face,
                           uint64_t now_ns);
enum crumb_peer_state crumb_peer_entry_state(const struct crumb_peer_entry *entry, uint64_t now_ns);
