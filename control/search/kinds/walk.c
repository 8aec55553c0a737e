/* The random walk. A walker carries all that it needs, and its holder answers straight to the entry
 * router. Only an entry router that sends several keeps a record, to count them back. */
#include "kinds.h"

static uint64_t jump_time_ns(struct crumb_searcher *searcher)
{
    double rate = searcher->config.jump_rate;
    if (rate <= 0)
        return 0;
    return (uint64_t)fmin(crumb_random_exponential(&searcher->random, CRUMB_SECOND / rate),
                          (double)(CRUMB_MAX_LIFETIME_MS * CRUMB_MS));
}

/* The id of the next router, or 0 at the end. A jump to this router again costs a hop and its time,
 * and finds nothing new. */
static uint32_t next_stop(struct crumb_searcher *searcher, struct crumb_walker *walker,
                          uint64_t *wait_ns)
{
    if (walker->planned) {
        *wait_ns = walker->visited_count > 0 ? jump_time_ns(searcher) : 0;
        return walker->visited_count > 0 ? walker->visited[--walker->visited_count] : 0;
    }
    for (;;) {
        int next =
            crumb_walker_jump(walker, searcher->peers, searcher->peer_count, &searcher->random);
        if (next == CRUMB_WALK_ENDS)
            return 0;
        *wait_ns += jump_time_ns(searcher);
        if (next != CRUMB_WALK_STAYS)
            return searcher->peers[next];
    }
}

/* At the entry router: the search fails with its last walker. */
static enum crumb_search_verdict count_back(struct crumb_search_turn *turn)
{
    struct crumb_search_record *record = crumb_search_record_find(turn, turn->request);
    if (record == NULL || record->walkers <= 1)
        return CRUMB_SEARCH_FAILED;
    record->walkers--;
    return CRUMB_SEARCH_GOES_ON;
}

static enum crumb_search_verdict move_on(struct crumb_search_turn *turn,
                                         struct crumb_walker *walker)
{
    uint64_t wait_ns = 0;
    uint32_t next = next_stop(turn->searcher, walker, &wait_ns);
    if (turn->now_ns + wait_ns >= turn->deadline_ns)
        return CRUMB_SEARCH_LATE; /* the walk is over before it arrives */
    if (next != 0 && turn->host->send(turn, next, walker, wait_ns))
        return CRUMB_SEARCH_GOES_ON;
    if (walker->entry == 0)
        return count_back(turn);
    /* Tells the entry router that nothing was found, which saves it the wait. */
    walker->ended = true;
    walker->hops_left = walker->visited_count = 0;
    turn->host->send(turn, walker->entry, walker, 0);
    return CRUMB_SEARCH_GOES_ON;
}

/* Walkers cannot tell each other where they have been. So that no peer is asked twice, the entry
 * router draws all their stops at once, and deals them out. */
static void plan(struct crumb_searcher *searcher, struct crumb_walker *stops)
{
    const struct crumb_search_config *config = &searcher->config;
    uint64_t hops = (uint64_t)config->hops * config->walkers;
    crumb_walker_init(stops, CRUMB_STEP_WALK, 0, (uint32_t)CRUMB_MIN(hops, CRUMB_MAX_HOPS));
    while (crumb_walker_jump(stops, searcher->peers, searcher->peer_count, &searcher->random) >= 0)
        continue;
}

static enum crumb_search_verdict start_several(struct crumb_search_turn *turn)
{
    const struct crumb_search_config *config = &turn->searcher->config;
    struct crumb_walker stops, walker;
    uint32_t walkers = config->walkers;
    if (!config->revisit) {
        plan(turn->searcher, &stops);
        walkers = CRUMB_MIN(walkers, stops.visited_count);
    }
    crumb_search_record_add(turn, turn->request, 0)->walkers = walkers;
    enum crumb_search_verdict verdict = CRUMB_SEARCH_GOES_ON;
    for (uint32_t i = 0; i < walkers; i++) {
        crumb_walker_start(&walker, config);
        if (!config->revisit) {
            walker.planned = true;
            walker.hops_left = 0;
            for (uint32_t stop = i; stop < stops.visited_count; stop += walkers)
                walker.visited[walker.visited_count++] = stops.visited[stop];
        }
        verdict = move_on(turn, &walker);
    }
    return verdict;
}

enum crumb_search_verdict crumb_walk_start(struct crumb_search_turn *turn)
{
    if (turn->searcher->config.walkers > 1)
        return start_several(turn);
    struct crumb_walker walker;
    crumb_walker_start(&walker, &turn->searcher->config);
    return move_on(turn, &walker);
}

enum crumb_search_verdict crumb_walk_visit(struct crumb_search_turn *turn,
                                           struct crumb_walker *walker)
{
    if (walker->ended)
        return count_back(turn);
    if (turn->deadline_ns <= turn->now_ns)
        return CRUMB_SEARCH_LATE;
    /* A router need not know the address that others know it by: the first peer fills it in. */
    if (walker->entry == 0)
        walker->entry = turn->from;
    if (!turn->host->holds(turn))
        return move_on(turn, walker);
    turn->host->answer(turn, walker->entry, 0);
    return CRUMB_SEARCH_GOES_ON;
}
