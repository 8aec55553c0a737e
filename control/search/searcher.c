/* A searcher's memory, its records of searches, and which search takes each turn. */
#include "control/search/kinds/kinds.h"

#include <stdlib.h>

#define SUMMARY_BITS_PER_OBJECT 10 /* about one false positive in a hundred */
#define TRAILS_PER_OBJECT 16       /* a trail is of use only once the object has gone */

bool crumb_searcher_open(struct crumb_searcher *searcher, uint64_t now_ns)
{
    if (searcher->peer_count == 0)
        return true;
    searcher->record_count = CRUMB_SEARCH_WAYS;
    searcher->records = calloc(searcher->record_count, sizeof(*searcher->records));
    if (searcher->records == NULL)
        return false;
    if (searcher->config.kind == CRUMB_SEARCH_TRAIL) {
        struct crumb_trails *trails = &searcher->trails;
        trails->count = (uint32_t)(searcher->config.size_bytes / sizeof(*trails->words));
        trails->salt = crumb_random_next(&searcher->random);
        trails->words = calloc(trails->count, sizeof(*trails->words));
        return trails->words != NULL;
    }
    if (searcher->config.kind == CRUMB_SEARCH_SUMMARY) {
        searcher->summaries = crumb_summaries_create(searcher, now_ns);
        return searcher->summaries != NULL;
    }
    return true;
}

void crumb_searcher_close(struct crumb_searcher *searcher)
{
    crumb_summaries_free(searcher->summaries, searcher->peer_count);
    free(searcher->trails.words);
    free(searcher->records);
}

uint64_t crumb_searcher_bytes(const struct crumb_search_config *config, uint32_t peer_count)
{
    uint64_t tables =
        config->kind == CRUMB_SEARCH_SUMMARY ? peer_count + 1 : config->kind == CRUMB_SEARCH_TRAIL;
    uint64_t bytes =
        CRUMB_SEARCH_RECORDS * sizeof(struct crumb_search_record) + tables * config->size_bytes;
    return peer_count > 0 ? bytes : 0;
}

uint64_t crumb_search_default_size(enum crumb_search_kind kind, uint64_t objects)
{
    uint64_t bytes =
        kind == CRUMB_SEARCH_SUMMARY
            ? CRUMB_MIN(objects * SUMMARY_BITS_PER_OBJECT / 8, CRUMB_MAX_SUMMARY_BYTES)
            : CRUMB_MIN(objects * TRAILS_PER_OBJECT * sizeof(uint64_t), CRUMB_DEFAULT_TRAIL_BYTES);
    return CRUMB_MAX(bytes, CRUMB_SUMMARY_PIECE_BYTES);
}

uint64_t crumb_search_most_links(const struct crumb_search_config *config)
{
    uint64_t hops = CRUMB_MIN(config->hops, CRUMB_MAX_HOPS);
    return 2 * hops + (config->kind == CRUMB_SEARCH_RING ? hops * (hops + 1) : 0);
}

int crumb_searcher_find(const struct crumb_searcher *searcher, uint32_t id)
{
    for (uint32_t i = 0; i < searcher->peer_count; i++) {
        if (searcher->peers[i] == id)
            return (int)i;
    }
    return -1;
}

void crumb_searcher_mark(struct crumb_searcher *searcher, uint32_t id, bool down)
{
    int peer = crumb_searcher_find(searcher, id);
    if (peer >= 0)
        (down ? crumb_peers_add : crumb_peers_remove)(&searcher->down, (uint32_t)peer);
}

static struct crumb_search_record *ways_of(const struct crumb_searcher *searcher, uint32_t search)
{
    size_t set = crumb_mix(search) % (searcher->record_count / CRUMB_SEARCH_WAYS);
    return &searcher->records[set * CRUMB_SEARCH_WAYS];
}

struct crumb_search_record *crumb_search_record_find(struct crumb_search_turn *turn,
                                                     uint32_t search)
{
    struct crumb_search_record *ways = ways_of(turn->searcher, search);
    for (struct crumb_search_record *record = ways; record < ways + CRUMB_SEARCH_WAYS; record++) {
        if (record->search == search && record->deadline_ns > turn->now_ns) {
            turn->deadline_ns = record->deadline_ns;
            return record;
        }
    }
    return NULL;
}

/* The search's own earlier record if there is one, and otherwise the oldest that it could replace.
 */
static struct crumb_search_record *place_for(const struct crumb_searcher *searcher, uint32_t search)
{
    struct crumb_search_record *ways = ways_of(searcher, search), *oldest = ways;
    for (struct crumb_search_record *record = ways; record < ways + CRUMB_SEARCH_WAYS; record++) {
        if (record->search == search)
            return record;
        if (record->serial < oldest->serial)
            oldest = record;
    }
    return oldest;
}

/* Each set splits in two, so every record finds a place. */
static bool grow(struct crumb_searcher *searcher)
{
    struct crumb_search_record *old = searcher->records;
    uint32_t old_count = searcher->record_count;
    struct crumb_search_record *records =
        old_count < CRUMB_SEARCH_RECORDS ? calloc(2 * (size_t)old_count, sizeof(*old)) : NULL;
    if (records == NULL)
        return false;
    searcher->records = records;
    searcher->record_count *= 2;
    for (uint32_t i = 0; i < old_count; i++) {
        if (old[i].serial != 0)
            *place_for(searcher, old[i].search) = old[i];
    }
    free(old);
    return true;
}

struct crumb_search_record *crumb_search_record_add(struct crumb_search_turn *turn, uint32_t search,
                                                    uint32_t parent)
{
    struct crumb_search_record *oldest = place_for(turn->searcher, search);
    while (oldest->search != search && oldest->deadline_ns > turn->now_ns && grow(turn->searcher))
        oldest = place_for(turn->searcher, search);
    *oldest = (struct crumb_search_record){
        .serial = ++turn->searcher->records_made,
        .deadline_ns = turn->deadline_ns,
        .name = turn->name,
        .search = search,
        .parent = parent,
    };
    return oldest;
}

struct crumb_search_record *crumb_search_record_start(struct crumb_search_turn *turn)
{
    /* Never 0, which the answer to a walk has. */
    return crumb_search_record_add(turn,
                                   1 + crumb_random_below(&turn->searcher->random, UINT32_MAX), 0);
}

void crumb_search_tell(struct crumb_search_turn *turn, uint32_t to, enum crumb_search_step step,
                       uint32_t search, uint32_t hops)
{
    struct crumb_walker message;
    crumb_walker_init(&message, step, search, hops);
    turn->host->send(turn, to, &message, 0);
}

enum crumb_search_verdict crumb_search_start(struct crumb_search_turn *turn)
{
    static crumb_search_starter *const starters[] = {
        [CRUMB_SEARCH_WALK] = crumb_walk_start,
        [CRUMB_SEARCH_RING] = crumb_ring_start,
        [CRUMB_SEARCH_TRAIL] = crumb_trail_start,
        [CRUMB_SEARCH_SUMMARY] = crumb_summary_start,
    };
    const struct crumb_searcher *searcher = turn->searcher;
    if (turn->deadline_ns <= turn->now_ns)
        return CRUMB_SEARCH_LATE;
    /* The settings may have changed since the miss. */
    if (searcher->config.kind == CRUMB_SEARCH_NONE || searcher->config.hops == 0 ||
        searcher->peer_count == 0)
        return CRUMB_SEARCH_FAILED;
    return starters[searcher->config.kind](turn);
}

enum crumb_search_verdict crumb_search_receive(struct crumb_search_turn *turn,
                                               struct crumb_walker *message)
{
    static crumb_search_receiver *const receivers[CRUMB_STEPS] = {
        [CRUMB_STEP_WALK] = crumb_walk_visit,      [CRUMB_STEP_ASK] = crumb_ring_asked,
        [CRUMB_STEP_MORE] = crumb_ring_replied,    [CRUMB_STEP_SPENT] = crumb_ring_replied,
        [CRUMB_STEP_HAVE] = crumb_ring_replied,    [CRUMB_STEP_FETCH] = crumb_fetch_asked,
        [CRUMB_STEP_GONE] = crumb_fetch_replied,   [CRUMB_STEP_FOUND] = crumb_fetch_replied,
        [CRUMB_STEP_SUMMARY] = crumb_summary_take, [CRUMB_STEP_BACK] = crumb_walk_back,
    };
    return receivers[message->step](turn, message);
}
