/* The trail: a miss first tries the peer that the content last went down to, and that peer follows
 * its own trail in turn. Following a trail erases it, and only finding the content lays it again,
 * so a stale trail or a dead peer costs one try. */
#include "kinds.h"

void crumb_trail_follow(struct crumb_search_turn *turn, struct crumb_search_record *record,
                        uint32_t hops)
{
    const struct crumb_searcher *searcher = turn->searcher;
    if (searcher->trails.words == NULL || hops == 0)
        return;
    int peer =
        crumb_trail_take(&searcher->trails, turn->name, turn->now_ns, searcher->config.remember_ns);
    if (peer < 0 || searcher->peers[peer] == turn->from) /* whoever asks has no copy */
        return;
    crumb_peers_add(&record->leads, (uint32_t)peer);
    record->tries = 1;
    record->hops_left = (uint8_t)(CRUMB_MIN(hops, CRUMB_MAX_HOPS) - 1);
}

void crumb_trail_renew(struct crumb_search_turn *turn, const struct crumb_search_record *record)
{
    const struct crumb_searcher *searcher = turn->searcher;
    if (searcher->trails.words != NULL)
        crumb_trail_lay(&searcher->trails, record->name,
                        (uint32_t)crumb_searcher_find(searcher, record->asked), turn->now_ns);
}

enum crumb_search_verdict crumb_trail_start(struct crumb_search_turn *turn)
{
    struct crumb_search_record *record = crumb_search_record_start(turn);
    crumb_trail_follow(turn, record, turn->searcher->config.hops);
    return crumb_fetch(turn, record);
}
