/* Searches between real routers, on the control thread: the searcher's turns, made of packets. */
#pragma once

#include <crumb/search/seal.h>
#include <crumb/search/search.h>
#include <crumb/worker/dataplane.h>

/* What a router's search settings, peers and key come to. It is replaced when they change. */
struct crumb_search_setup {
    struct crumb_searcher searcher;
    uint32_t peers[CRUMB_MAX_PEERS];
    struct crumb_domain_key key;
    struct crumb_seal *seal;
};

/* A walker that waits out the time of its next jump, as a whole frame. */
struct crumb_held_walker {
    uint64_t due_ns;
    uint64_t deadline_ns;
    struct rte_mbuf *buffer;
};

struct crumb_search {
    struct crumb_worker *worker;           /* the control thread's */
    const struct crumb_settings *settings; /* those in force */
    uint64_t now_ns;
    struct crumb_random random;
    struct crumb_search_setup *setup;
    unsigned held_count;
    struct crumb_held_walker held[CRUMB_HELD_WALKERS];
};

/* setup.c */

/* The setup for `draft`, which it completes: the one in force if nothing has changed, or NULL. */
struct crumb_search_setup *crumb_search_prepare(struct crumb_search *search,
                                                const struct crumb_domain_key *key,
                                                struct crumb_settings *draft, uint64_t now_ns,
                                                struct crumb_error *error);
/* Puts `setup` in force once its settings are published, or else gives it up. */
void crumb_search_conclude(struct crumb_search *search, struct crumb_search_setup *setup,
                           bool published);
void crumb_search_clear(struct crumb_search *search);

/* packets.c. The first two go between crumb_worker_enter and crumb_worker_leave. */

/* Takes a buffer whose handoff is CRUMB_HANDOFF_SEARCH or CRUMB_HANDOFF_WALKER. */
void crumb_search_handle(struct crumb_search *search, struct rte_mbuf *buffer);
/* Does a little of what is due, and returns how much. */
unsigned crumb_search_upkeep(struct crumb_search *search);
uint64_t crumb_search_deadline(const struct crumb_search *search);
