/* The expanding ring. Each round asks the routers that are one link further out, and ends when all
 * have replied. The first router to ask another becomes its parent, and a later one is turned down,
 * so rounds after the first travel along a tree of shortest paths. A holder says so up that tree,
 * and the entry router then fetches one copy down it: the nearest. */
#include "kinds.h"

/* A router's first question lists its peers. They are all in this ring or an earlier one, so the
 * routers that it asks need not ask them. */
static void ask_open(struct crumb_search_turn *turn, struct crumb_search_record *record)
{
    const struct crumb_searcher *searcher = turn->searcher;
    struct crumb_walker ask;
    crumb_walker_init(&ask, CRUMB_STEP_ASK, record->search, record->round);
    if (!record->widened) {
        ask.visited_count = (uint8_t)CRUMB_MIN(searcher->peer_count, CRUMB_MAX_HOPS);
        memcpy(ask.visited, searcher->peers, ask.visited_count * sizeof(*ask.visited));
    }
    record->pending = record->open;
    for (uint32_t peer = 0; peer < searcher->peer_count; peer++) {
        if (crumb_peers_have(&record->open, peer))
            turn->host->send(turn, searcher->peers[peer], &ask, 0);
    }
    record->widened = true;
}

/* Nothing was found through this router in this round. */
static enum crumb_search_verdict end_round(struct crumb_search_turn *turn,
                                           struct crumb_search_record *record)
{
    crumb_peers_subtract(&record->open, &turn->searcher->down);
    bool more = crumb_peers_count(&record->open) > 0;
    if (record->parent != 0) {
        crumb_search_tell(turn, record->parent, more ? CRUMB_STEP_MORE : CRUMB_STEP_SPENT,
                          record->search, record->round);
        return CRUMB_SEARCH_GOES_ON;
    }
    if (!more || record->round >= CRUMB_MIN(turn->searcher->config.hops, CRUMB_MAX_HOPS))
        return CRUMB_SEARCH_FAILED;
    record->round++;
    ask_open(turn, record);
    return CRUMB_SEARCH_GOES_ON;
}

/* A copy is here, or further out. */
static enum crumb_search_verdict report(struct crumb_search_turn *turn,
                                        struct crumb_search_record *record)
{
    record->have = true;
    record->tries = CRUMB_MAX_PEERS;
    if (record->parent == 0)
        return crumb_fetch(turn, record);
    crumb_search_tell(turn, record->parent, CRUMB_STEP_HAVE, record->search, record->round);
    return CRUMB_SEARCH_GOES_ON;
}

enum crumb_search_verdict crumb_ring_start(struct crumb_search_turn *turn)
{
    struct crumb_search_record *record = crumb_search_record_start(turn);
    /* A peer that sent the request has looked in its own store, but may lead to others. */
    for (uint32_t peer = 0; peer < turn->searcher->peer_count; peer++)
        crumb_peers_add(&record->open, peer);
    return end_round(turn, record);
}

static enum crumb_search_verdict join(struct crumb_search_turn *turn,
                                      const struct crumb_walker *ask)
{
    const struct crumb_searcher *searcher = turn->searcher;
    struct crumb_search_record *record = crumb_search_record_add(turn, ask->search, turn->from);
    record->round = ask->hops_left;
    if (turn->host->holds(turn))
        return report(turn, record);
    for (uint32_t peer = 0; peer < searcher->peer_count; peer++) {
        if (searcher->peers[peer] != turn->from && !crumb_walker_lists(ask, searcher->peers[peer]))
            crumb_peers_add(&record->open, peer);
    }
    return end_round(turn, record);
}

enum crumb_search_verdict crumb_ring_asked(struct crumb_search_turn *turn, struct crumb_walker *ask)
{
    if (turn->deadline_ns <= turn->now_ns)
        return CRUMB_SEARCH_LATE;
    struct crumb_search_record *record = crumb_search_record_find(turn, ask->search);
    if (record == NULL)
        return join(turn, ask);
    if (record->parent != turn->from) {
        /* The asker is in the tree too, so it need not be asked back. */
        crumb_peers_remove(&record->open,
                           (uint32_t)crumb_searcher_find(turn->searcher, turn->from));
        crumb_search_tell(turn, turn->from, CRUMB_STEP_SPENT, ask->search, ask->hops_left);
        return CRUMB_SEARCH_DUPLICATE;
    }
    if (ask->hops_left <= record->round || record->have)
        return CRUMB_SEARCH_DUPLICATE;
    record->round = ask->hops_left;
    if (crumb_peers_count(&record->open) == 0)
        return end_round(turn, record);
    ask_open(turn, record);
    return CRUMB_SEARCH_GOES_ON;
}

enum crumb_search_verdict crumb_ring_replied(struct crumb_search_turn *turn,
                                             struct crumb_walker *reply)
{
    struct crumb_search_record *record = crumb_search_record_find(turn, reply->search);
    if (record == NULL)
        return CRUMB_SEARCH_LATE;
    uint32_t peer = (uint32_t)crumb_searcher_find(turn->searcher, turn->from);
    if (reply->hops_left != record->round || !crumb_peers_have(&record->pending, peer))
        return CRUMB_SEARCH_DUPLICATE;
    crumb_peers_remove(&record->pending, peer);
    if (reply->step == CRUMB_STEP_SPENT)
        crumb_peers_remove(&record->open, peer);
    if (reply->step == CRUMB_STEP_HAVE)
        crumb_peers_add(&record->leads, peer);
    if (record->have)
        return CRUMB_SEARCH_GOES_ON;
    if (reply->step == CRUMB_STEP_HAVE)
        return report(turn, record);
    return crumb_peers_count(&record->pending) == 0 ? end_round(turn, record)
                                                    : CRUMB_SEARCH_GOES_ON;
}
