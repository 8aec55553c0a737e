/* A burst of packets on its way through the pipeline. Each stage runs over the whole burst and
 * prefetches what the next one reads, so that the cache misses of all its packets overlap. */
#pragma once

#include "dataplane/worker/serve/hit.h"

/* What the stages know of one packet. */
struct crumb_item {
    struct crumb_parsed parsed;
    struct rte_mbuf *buffer;
    struct crumb_found found; /* `store` is the name's, from the parse stage on */
    struct crumb_bucket *home;
};

struct crumb_burst {
    struct rte_mbuf *buffers[CRUMB_BURST]; /* until the parse stage has made them items */
    unsigned count;
    bool handed_over; /* by another thread, and not received from a link */

    uint32_t hits; /* from the look-up on: the requests for which the store has an object */
    struct crumb_item items[CRUMB_BURST];
};

static_assert(CRUMB_BURST <= 32, "a set of items is a bit for each");

static CRUMB_INLINE uint32_t crumb_others(const struct crumb_burst *burst)
{
    return (uint32_t)((UINT64_C(1) << burst->count) - 1) & ~burst->hits;
}

static CRUMB_INLINE struct crumb_item *crumb_first_of(struct crumb_burst *burst, uint32_t set)
{
    return &burst->items[__builtin_ctz(set)];
}

/* Takes a burst from a link, and screens its senders. Returns how many packets the link gave. */
unsigned crumb_receive(struct crumb_worker *worker, struct crumb_link *link,
                       struct crumb_burst *burst);

/* Parses and hashes each packet. It keeps requests, Data and Nacks, and disposes of all else. */
void crumb_parse_burst(struct crumb_worker *worker, struct crumb_burst *burst);

/* In place of those two stages: takes a burst that other threads have parsed. Returns its size. */
unsigned crumb_collect(struct crumb_worker *worker, struct crumb_burst *burst);

/* Reads each name's bucket, and prefetches its object or its breadcrumb. */
void crumb_look_up(struct crumb_worker *worker, struct crumb_burst *burst);

/* Answers the hits, opens breadcrumbs for misses and closes them for Data, or hands a packet to its
 * name's owner. All that is to be sent is queued. */
void crumb_serve(struct crumb_worker *worker, struct crumb_burst *burst);
