/* The random walk, from peer to peer. Where all routers list each other, a walker carries all that
 * it needs, and its holder answers straight to the entry router. On any other graph the answer
 * follows the records that the walker left, as far as the first router that is a peer of the entry.
 * A walker at a dead end steps back along the same records, and goes on from there. */
#include "kinds.h"

/* In a planned walker's list, this stands between all the walkers' stops and its own. */
#define END_OF_PLAN 0

static uint64_t jump_time_ns(struct crumb_searcher *searcher)
{
    double rate = searcher->config.jump_rate;
    if (rate <= 0)
        return 0;
    return (uint64_t)fmin(crumb_random_exponential(&searcher->random, CRUMB_SECOND / rate),
                          (double)(CRUMB_MAX_WAIT_MS * CRUMB_MS));
}

static bool is_peer(const struct crumb_searcher *searcher, uint32_t id)
{
    return searcher->full_domain || crumb_searcher_find(searcher, id) >= 0;
}

static bool is_down(const struct crumb_searcher *searcher, uint32_t id)
{
    return crumb_peers_count(&searcher->down) > 0 &&
           crumb_peers_have(&searcher->down, (uint32_t)crumb_searcher_find(searcher, id));
}

/* The peers that are not down. If some are, the others are copied to `room`. */
static const uint32_t *live_peers(const struct crumb_searcher *searcher,
                                  uint32_t room[CRUMB_MAX_PEERS], uint32_t *count)
{
    *count = searcher->peer_count;
    if (crumb_peers_count(&searcher->down) == 0)
        return searcher->peers;
    *count = 0;
    for (uint32_t peer = 0; peer < searcher->peer_count; peer++) {
        if (!crumb_peers_have(&searcher->down, peer))
            room[(*count)++] = searcher->peers[peer];
    }
    return room;
}

/* Makes a planned walker a free one, with a hop for each stop that it gives up. It still avoids the
 * other walkers' stops, if it knows them. */
static void drop_plan(struct crumb_walker *walker)
{
    struct crumb_walker own;
    crumb_walker_init(&own, CRUMB_STEP_WALK, 0, 0);
    while (walker->visited_count > 0 && walker->visited[--walker->visited_count] != END_OF_PLAN)
        own.visited[own.visited_count++] = walker->visited[walker->visited_count];
    uint8_t kept = 0;
    for (uint8_t i = 0; i < walker->visited_count; i++) {
        if (!crumb_walker_lists(&own, walker->visited[i]))
            walker->visited[kept++] = walker->visited[i];
    }
    walker->visited_count = kept;
    walker->hops_left += own.visited_count;
    walker->planned = false;
}

/* 0 if the plan is used up, or cannot be followed from this router. */
static uint32_t next_in_plan(const struct crumb_searcher *searcher, struct crumb_walker *walker)
{
    while (walker->visited_count > 0) {
        uint32_t next = walker->visited[walker->visited_count - 1];
        if (next == END_OF_PLAN || !is_peer(searcher, next))
            break;
        walker->visited_count--;
        if (!is_down(searcher, next))
            return next;
    }
    if (walker->visited_count > 0)
        drop_plan(walker);
    return 0;
}

/* The id of the next router, or 0 at the end. A jump to this router again costs a hop and its time,
 * and finds nothing new. */
static uint32_t next_stop(struct crumb_searcher *searcher, struct crumb_walker *walker,
                          uint64_t *wait_ns)
{
    uint32_t planned = walker->planned ? next_in_plan(searcher, walker) : 0;
    if (walker->planned) {
        *wait_ns = planned != 0 ? jump_time_ns(searcher) : 0;
        return planned;
    }
    uint32_t room[CRUMB_MAX_PEERS], count;
    const uint32_t *peers = live_peers(searcher, room, &count);
    for (;;) {
        int next = crumb_walker_jump(walker, peers, count, &searcher->random);
        if (next == CRUMB_WALK_ENDS)
            return 0;
        *wait_ns += jump_time_ns(searcher);
        if (next != CRUMB_WALK_STAYS)
            return peers[next];
    }
}

/* Routers along a request's path may each walk for it, so the number takes in the entry router. */
static uint32_t walk_number(const struct crumb_search_turn *turn, const struct crumb_walker *walker)
{
    return CRUMB_MAX((uint32_t)crumb_mix((uint64_t)turn->request << 32 | walker->entry), 1);
}

/* Only the first visit is noted, so the way back has no loops. */
static void note_way_back(struct crumb_search_turn *turn, const struct crumb_walker *walker)
{
    uint32_t number = walk_number(turn, walker);
    if (!turn->searcher->full_domain && crumb_search_record_find(turn, number) == NULL)
        crumb_search_record_add(turn, number, turn->from)->entry = walker->entry;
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

/* Whether a walker that has just come to a dead end seems to have been round a whole domain: every
 * router that it has visited is a peer of this one. Stepping back would then be of no use. */
static bool has_been_round(const struct crumb_search_turn *turn, const struct crumb_walker *walker)
{
    const struct crumb_searcher *searcher = turn->searcher;
    return searcher->full_domain ||
           (turn->from != walker->entry && searcher->peer_count >= walker->visited_count &&
            is_peer(searcher, walker->entry));
}

/* Sends a walker that cannot go on back to `parent`. If it has no hops left, it goes to the entry
 * router as soon as it can, which saves that router the wait. */
static enum crumb_search_verdict turn_back(struct crumb_search_turn *turn,
                                           struct crumb_walker *walker, uint32_t parent)
{
    if (walker->hops_left == 0) {
        walker->visited_count = 0;
        parent = is_peer(turn->searcher, walker->entry) ? walker->entry : parent;
    }
    walker->ended = parent == walker->entry;
    walker->step = walker->ended ? CRUMB_STEP_WALK : CRUMB_STEP_BACK;
    turn->host->send(turn, parent, walker, 0);
    return CRUMB_SEARCH_GOES_ON;
}

/* `parent` is where the walker first came from, and 0 at the entry router. */
static enum crumb_search_verdict move_on(struct crumb_search_turn *turn,
                                         struct crumb_walker *walker, uint32_t parent)
{
    bool is_new_here = parent != 0 && walker->step == CRUMB_STEP_WALK;
    uint64_t wait_ns = 0;
    uint32_t next = next_stop(turn->searcher, walker, &wait_ns);
    if (turn->now_ns + wait_ns >= turn->deadline_ns)
        return CRUMB_SEARCH_LATE; /* the walk is over before it arrives */
    walker->step = CRUMB_STEP_WALK;
    if (next != 0 && is_new_here)
        note_way_back(turn, walker);
    if (next != 0 && turn->host->send(turn, next, walker, wait_ns))
        return CRUMB_SEARCH_GOES_ON;
    if (parent == 0)
        return count_back(turn);
    if (next != 0 || (is_new_here && has_been_round(turn, walker)))
        walker->hops_left = 0;
    return turn_back(turn, walker, parent);
}

/* Walkers cannot tell each other where they have been. So that no peer is asked twice, the entry
 * router draws all their stops among its peers at once, and deals them out. */
static void plan(struct crumb_searcher *searcher, struct crumb_walker *stops)
{
    const struct crumb_search_config *config = &searcher->config;
    uint64_t hops = (uint64_t)config->hops * config->walkers;
    uint32_t room[CRUMB_MAX_PEERS], count;
    const uint32_t *peers = live_peers(searcher, room, &count);
    crumb_walker_init(stops, CRUMB_STEP_WALK, 0, (uint32_t)CRUMB_MIN(hops, CRUMB_MAX_HOPS));
    while (crumb_walker_jump(stops, peers, count, &searcher->random) >= 0)
        continue;
}

/* Gives a walker every `step`th stop from `first` on. If those are fewer than its hops, it may walk
 * on past them, and so it is also told all the stops. */
static void deal(struct crumb_walker *walker, const struct crumb_walker *stops, uint32_t first,
                 uint32_t step, bool may_walk_on)
{
    uint32_t own = (stops->visited_count - first + step - 1) / step;
    uint32_t listed = stops->visited_count + 1 + own;
    may_walk_on &= own < walker->hops_left && listed < CRUMB_MAX_HOPS;
    walker->planned = true;
    walker->hops_left =
        may_walk_on ? (uint8_t)CRUMB_MIN(walker->hops_left - own, CRUMB_MAX_HOPS - listed) : 0;
    if (may_walk_on) {
        memcpy(walker->visited, stops->visited, stops->visited_count * sizeof(*stops->visited));
        walker->visited_count = stops->visited_count;
        walker->visited[walker->visited_count++] = END_OF_PLAN;
    }
    for (uint32_t stop = first; stop < stops->visited_count; stop += step)
        walker->visited[walker->visited_count++] = stops->visited[stop];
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
    enum crumb_search_verdict verdict = CRUMB_SEARCH_FAILED;
    for (uint32_t i = 0; i < walkers; i++) {
        crumb_walker_start(&walker, config);
        if (!config->revisit)
            deal(&walker, &stops, i, walkers, !turn->searcher->full_domain);
        verdict = move_on(turn, &walker, 0);
    }
    return verdict;
}

enum crumb_search_verdict crumb_walk_start(struct crumb_search_turn *turn)
{
    if (turn->searcher->config.walkers > 1)
        return start_several(turn);
    struct crumb_walker walker;
    crumb_walker_start(&walker, &turn->searcher->config);
    return move_on(turn, &walker, 0);
}

/* A walker that is back with hops to spare sets out again, to a peer that it has not visited. */
static enum crumb_search_verdict come_home(struct crumb_search_turn *turn,
                                           struct crumb_walker *walker)
{
    if (walker->hops_left == 0)
        return count_back(turn);
    walker->ended = false;
    walker->entry = 0;
    return move_on(turn, walker, 0);
}

/* The sender is missing from the list if it was a planned stop, or has several addresses. */
static void list_sender(struct crumb_walker *walker, uint32_t sender)
{
    if (!walker->revisit && !walker->planned && sender != walker->entry &&
        walker->visited_count + walker->hops_left < CRUMB_MAX_HOPS &&
        !crumb_walker_lists(walker, sender))
        walker->visited[walker->visited_count++] = sender;
}

static void send_content(struct crumb_search_turn *turn, uint32_t entry, uint32_t parent,
                         uint32_t number)
{
    if (is_peer(turn->searcher, entry))
        turn->host->answer(turn, entry, 0);
    else
        turn->host->answer(turn, parent, number);
}

enum crumb_search_verdict crumb_walk_visit(struct crumb_search_turn *turn,
                                           struct crumb_walker *walker)
{
    if (walker->ended)
        return come_home(turn, walker);
    if (turn->deadline_ns <= turn->now_ns)
        return CRUMB_SEARCH_LATE;
    /* A router need not know the address that others know it by: the first peer fills it in. */
    if (walker->entry == 0)
        walker->entry = turn->from;
    if (turn->host->holds(turn)) {
        send_content(turn, walker->entry, turn->from, walk_number(turn, walker));
        return CRUMB_SEARCH_GOES_ON;
    }
    list_sender(walker, turn->from);
    return move_on(turn, walker, turn->from);
}

enum crumb_search_verdict crumb_walk_back(struct crumb_search_turn *turn,
                                          struct crumb_walker *walker)
{
    const struct crumb_search_record *record =
        crumb_search_record_find(turn, walk_number(turn, walker));
    if (record == NULL || record->entry == 0)
        return CRUMB_SEARCH_LATE;
    walker->ended = false;
    return move_on(turn, walker, record->parent);
}

enum crumb_search_verdict crumb_walk_relay(struct crumb_search_turn *turn,
                                           struct crumb_search_record *record)
{
    if (record->fetching)
        return CRUMB_SEARCH_DUPLICATE;
    record->fetching = true;
    send_content(turn, record->entry, record->parent, record->search);
    return CRUMB_SEARCH_GOES_ON;
}
