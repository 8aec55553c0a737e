/* How to find content off the path: every search, behind one interface, with no packets in it. A
 * host (a real router's control thread, or the simulator) gives its searcher a turn for each miss,
 * message and timer, and carries what that sends.
 *
 * A search may lose any message, for the host's own timer ends one that nothing else does. */
#pragma once

#include <crumb/forward/trails.h>
#include <crumb/search/peer_set.h>
#include <crumb/wire/walker.h>

struct crumb_search_record;
struct crumb_summaries;

/* One router's part in searches, its own and its peers'. */
struct crumb_searcher {
    struct crumb_search_config config;
    const uint32_t *peers; /* their ids; only a walk may have more than CRUMB_MAX_PEERS */
    uint32_t peer_count;
    /* The host knows that all of the peers list each other, so no walker needs a way back. */
    bool full_domain;
    struct crumb_peer_set down; /* no search asks these */
    struct crumb_random random;

    struct crumb_search_record *records; /* of the latest searches that wait for a reply here */
    uint32_t record_count;               /* doubles as needed, up to CRUMB_SEARCH_RECORDS */
    uint64_t records_made;
    struct crumb_trails trails;
    struct crumb_summaries *summaries;
};

struct crumb_search_turn;

struct crumb_search_host {
    /* Whether the store has the content. */
    bool (*holds)(struct crumb_search_turn *turn);
    /* Sends `message` about the turn's name after `wait_ns`, with the time that the turn has left.
     * False if there is no room for it to wait. */
    bool (*send)(struct crumb_search_turn *turn, uint32_t to, struct crumb_walker *message,
                 uint64_t wait_ns);
    /* Sends the content that `holds` found or that the turn brought, as CRUMB_STEP_FOUND. */
    void (*answer)(struct crumb_search_turn *turn, uint32_t to, uint32_t search);
    /* Sends a piece of a summary to every peer, as CRUMB_STEP_SUMMARY. */
    void (*share)(struct crumb_search_turn *turn, struct crumb_bytes piece);
    /* Calls crumb_summary_add for some more of the store's names. `*cursor` starts as 0. Returns
     * whether any are left. */
    bool (*scan)(struct crumb_search_turn *turn, uint64_t *cursor);
};

/* The first member of whatever else the host needs for a turn. */
struct crumb_search_turn {
    const struct crumb_search_host *host;
    struct crumb_searcher *searcher;
    uint64_t now_ns;
    uint64_t deadline_ns; /* of the search, on this router's clock */
    uint64_t name;        /* a hash of it that is the same at every router */
    uint32_t request;     /* tells this request for the name from others */
    uint32_t from;        /* the id of the message's sender, or of the request's */
    struct crumb_bytes piece;
};

enum crumb_search_verdict {
    CRUMB_SEARCH_GOES_ON,
    CRUMB_SEARCH_FOUND,     /* the turn's Data is for this router */
    CRUMB_SEARCH_FAILED,    /* this router's request is to go upward */
    CRUMB_SEARCH_DUPLICATE, /* it had been asked already */
    CRUMB_SEARCH_LATE,      /* the search is over, or forgotten */
    CRUMB_SEARCH_BAD_PIECE,
};

/* Takes a searcher with its config, peers and random state, and zeros for the rest. Fails for lack
 * of memory. The caller closes it, also after a failure. */
bool crumb_searcher_open(struct crumb_searcher *searcher, uint64_t now_ns);
void crumb_searcher_close(struct crumb_searcher *searcher);
/* The most that it takes, among peers with the same settings. */
uint64_t crumb_searcher_bytes(const struct crumb_search_config *config, uint32_t peer_count);

/* The index of the peer with this id, or -1. */
int crumb_searcher_find(const struct crumb_searcher *searcher, uint32_t id);
/* Says whether the peer with this id is down. One that is not a peer is ignored. */
void crumb_searcher_mark(struct crumb_searcher *searcher, uint32_t id, bool down);

enum crumb_search_verdict crumb_search_start(struct crumb_search_turn *turn);
/* May change `message`. A router takes part in its peers' searches whatever its own kind is. */
enum crumb_search_verdict crumb_search_receive(struct crumb_search_turn *turn,
                                               struct crumb_walker *message);

/* When the router's summary next needs a turn, or CRUMB_NEVER. Each such turn is short. */
uint64_t crumb_summary_due(const struct crumb_searcher *searcher);
void crumb_summary_work(struct crumb_search_turn *turn);
void crumb_summary_add(struct crumb_searcher *searcher, uint64_t name);

/* The `size_bytes` that suits a router which stores this many objects. */
uint64_t crumb_search_default_size(enum crumb_search_kind kind, uint64_t objects);
/* The most links that a search crosses one after another. */
uint64_t crumb_search_most_links(const struct crumb_search_config *config);
