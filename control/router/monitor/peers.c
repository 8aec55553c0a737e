#include "peers.h"

void crumb_greet_peers(struct crumb_worker *worker, const struct crumb_domain *domain,
                       uint64_t now_ns)
{
    static const uint8_t idle[] = {CRUMB_LP_PACKET, 0}; /* NDNLPv2's IDLE packet */
    crumb_worker_enter(worker, now_ns);
    for (uint32_t i = 0; i < domain->count; i++)
        crumb_worker_send(worker, &domain->faces[i], (struct crumb_bytes){idle, sizeof(idle)},
                          &(struct crumb_envelope){0}, NULL);
    crumb_worker_leave(worker);
}

/* The place of the peer, or the table's count. `guess` is tried first. */
static unsigned find(const struct crumb_peer_table *table, uint32_t id, unsigned guess)
{
    if (guess < table->count && table->at[guess].id == id)
        return guess;
    unsigned at = 0;
    while (at < table->count && table->at[at].id != id)
        at++;
    return at;
}

void crumb_peer_table_follow(struct crumb_peer_table *table, const struct crumb_domain *domain,
                             uint64_t now_ns)
{
    const struct crumb_peer_table before = *table;
    table->count = domain->count;
    for (uint32_t i = 0; i < domain->count; i++) {
        unsigned at = find(&before, domain->ids[i], i);
        table->at[i] = at < before.count ? before.at[at]
                                         : (struct crumb_peer_entry){domain->ids[i], false, now_ns};
    }
}

void crumb_peer_table_hear(struct crumb_peer_table *table, const struct crumb_face *face,
                           uint64_t now_ns)
{
    unsigned at = find(table, crumb_peer_id(face), 0);
    if (at < table->count)
        table->at[at] = (struct crumb_peer_entry){table->at[at].id, true, now_ns};
}

enum crumb_peer_state crumb_peer_entry_state(const struct crumb_peer_entry *entry, uint64_t now_ns)
{
    if (now_ns - entry->silent_since_ns >= CRUMB_PEER_SILENCE_SECONDS * CRUMB_SECOND)
        return CRUMB_PEER_DOWN;
    return entry->was_heard ? CRUMB_PEER_UP : CRUMB_PEER_AWAITED;
}
