/* What the searches share, and what each of them offers to searcher.c. */
#pragma once

#include <crumb/search/search.h>

/* A search that has come through this router. */
struct crumb_search_record {
    uint64_t serial; /* 0 in a free one */
    uint64_t deadline_ns;
    uint64_t name;
    uint32_t search;
    uint32_t parent; /* the id of the peer that asked; 0 at the entry router */

    uint32_t walkers; /* that are still out */
    uint32_t entry;   /* the id of the entry router, where a walker has passed; else 0 */

    uint8_t round;                 /* of a ring */
    struct crumb_peer_set open;    /* those that may lead to routers not yet asked */
    struct crumb_peer_set pending; /* those that have not yet replied in this round */
    bool widened;                  /* it has asked its peers before */
    bool have;                     /* a copy is known to be here or further out */

    struct crumb_peer_set leads; /* where to fetch from */
    uint32_t tries;              /* how many of them may yet be tried */
    uint32_t asked;              /* the id of the one being tried, or 0 */
    uint8_t hops_left;           /* for which that one may follow a trail */
    bool fetching;               /* or, for a walk, its Data has passed already */
};

/* searcher.c */

/* The record of a search, or NULL. The turn takes on its deadline. */
struct crumb_search_record *crumb_search_record_find(struct crumb_search_turn *turn,
                                                     uint32_t search);
/* Takes the place of the oldest of the CRUMB_SEARCH_WAYS that it could have. */
struct crumb_search_record *crumb_search_record_add(struct crumb_search_turn *turn, uint32_t search,
                                                    uint32_t parent);
/* A record at the entry router, under a new number. */
struct crumb_search_record *crumb_search_record_start(struct crumb_search_turn *turn);
/* Sends a message that has no list. */
void crumb_search_tell(struct crumb_search_turn *turn, uint32_t to, enum crumb_search_step step,
                       uint32_t search, uint32_t hops);

typedef enum crumb_search_verdict crumb_search_starter(struct crumb_search_turn *turn);
typedef enum crumb_search_verdict crumb_search_receiver(struct crumb_search_turn *turn,
                                                        struct crumb_walker *message);

crumb_search_starter crumb_walk_start, crumb_ring_start, crumb_trail_start, crumb_summary_start;
crumb_search_receiver crumb_walk_visit, crumb_walk_back, crumb_ring_asked, crumb_ring_replied,
    crumb_fetch_asked, crumb_fetch_replied, crumb_summary_take;

/* walk.c: passes the turn's Data on towards the entry router of the record's walk. */
enum crumb_search_verdict crumb_walk_relay(struct crumb_search_turn *turn,
                                           struct crumb_search_record *record);

/* fetch.c: tries the record's next lead, or gives up. */
enum crumb_search_verdict crumb_fetch(struct crumb_search_turn *turn,
                                      struct crumb_search_record *record);

/* trail.c */

/* Makes the name's trail, if it has one, the record's lead. */
void crumb_trail_follow(struct crumb_search_turn *turn, struct crumb_search_record *record,
                        uint32_t hops);
/* The record's lead had the content. */
void crumb_trail_renew(struct crumb_search_turn *turn, const struct crumb_search_record *record);

/* summary.c */

struct crumb_summaries *crumb_summaries_create(struct crumb_searcher *searcher, uint64_t now_ns);
void crumb_summaries_free(struct crumb_summaries *summaries, uint32_t peer_count);
