/* Fetching along leads, which a ring, a trail or a summary has given. A router asks one lead at a
 * time, and the content or the word that it is gone comes back along the same path. */
#include "kinds.h"

/* One of the leads at random, so that holders share the load. */
static uint32_t take_lead(struct crumb_searcher *searcher, struct crumb_peer_set *leads)
{
    uint32_t skip = crumb_random_below(&searcher->random, crumb_peers_count(leads));
    uint32_t peer = 0;
    while (!crumb_peers_have(leads, peer) || skip-- > 0)
        peer++;
    crumb_peers_remove(leads, peer);
    return searcher->peers[peer];
}

enum crumb_search_verdict crumb_fetch(struct crumb_search_turn *turn,
                                      struct crumb_search_record *record)
{
    record->fetching = true;
    record->asked = 0;
    crumb_peers_subtract(&record->leads, &turn->searcher->down);
    if (record->tries > 0 && crumb_peers_count(&record->leads) > 0) {
        record->tries--;
        record->asked = take_lead(turn->searcher, &record->leads);
        crumb_search_tell(turn, record->asked, CRUMB_STEP_FETCH, record->search, record->hops_left);
    } else if (record->parent != 0) {
        crumb_search_tell(turn, record->parent, CRUMB_STEP_GONE, record->search, 0);
    } else {
        return CRUMB_SEARCH_FAILED;
    }
    return CRUMB_SEARCH_GOES_ON;
}

enum crumb_search_verdict crumb_fetch_asked(struct crumb_search_turn *turn,
                                            struct crumb_walker *fetch)
{
    if (turn->deadline_ns <= turn->now_ns)
        return CRUMB_SEARCH_LATE;
    struct crumb_search_record *record = crumb_search_record_find(turn, fetch->search);
    if (record == NULL)
        record = crumb_search_record_add(turn, fetch->search, turn->from);
    if (record->parent != turn->from) { /* a trail that goes round in a circle */
        crumb_search_tell(turn, turn->from, CRUMB_STEP_GONE, fetch->search, 0);
        return CRUMB_SEARCH_DUPLICATE;
    }
    if (record->fetching)
        return CRUMB_SEARCH_DUPLICATE;
    if (turn->host->holds(turn)) {
        record->fetching = true;
        turn->host->answer(turn, turn->from, fetch->search);
        return CRUMB_SEARCH_GOES_ON;
    }
    crumb_trail_follow(turn, record, fetch->hops_left);
    return crumb_fetch(turn, record);
}

enum crumb_search_verdict crumb_fetch_replied(struct crumb_search_turn *turn,
                                              struct crumb_walker *reply)
{
    if (reply->step == CRUMB_STEP_FOUND && reply->search == 0)
        return CRUMB_SEARCH_FOUND; /* by a walker */
    struct crumb_search_record *record = crumb_search_record_find(turn, reply->search);
    if (record == NULL)
        return CRUMB_SEARCH_LATE;
    if (record->entry != 0 && reply->step == CRUMB_STEP_FOUND)
        return crumb_walk_relay(turn, record);
    if (record->asked != turn->from)
        return CRUMB_SEARCH_DUPLICATE;
    if (reply->step == CRUMB_STEP_GONE)
        return crumb_fetch(turn, record);
    crumb_trail_renew(turn, record);
    record->asked = 0;
    if (record->parent == 0)
        return CRUMB_SEARCH_FOUND;
    turn->host->answer(turn, record->parent, record->search);
    return CRUMB_SEARCH_GOES_ON;
}
