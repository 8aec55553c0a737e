/* The domain search, on the control thread. It keeps no state about a search: a walker carries its
 * own, and the breadcrumb's timer ends a search that nothing else does. */
#pragma once

#include <crumb/dataplane.h>

/* A walker that waits out the time of its next jump. */
struct crumb_held_walker {
    uint64_t due_ns;
    uint64_t deadline_ns;
    struct rte_mbuf *buffer;
    struct crumb_face to;
    uint8_t hops_left; /* after the jump */
};

struct crumb_search {
    struct crumb_worker *worker;           /* the control thread's */
    const struct crumb_settings *settings; /* those in force */
    uint64_t now_ns;
    struct crumb_random random;
    unsigned held_count;
    struct crumb_held_walker held[CRUMB_HELD_WALKERS];
};

/* Each takes the buffer, which holds `packet`. */
void crumb_search_start(struct crumb_search *search, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet);
void crumb_search_visit(struct crumb_search *search, struct rte_mbuf *buffer,
                        const struct crumb_packet *packet);

/* Lets the walkers jump whose time has come, and returns their number. */
unsigned crumb_search_release(struct crumb_search *search);
uint64_t crumb_search_deadline(const struct crumb_search *search);
void crumb_search_clear(struct crumb_search *search);
