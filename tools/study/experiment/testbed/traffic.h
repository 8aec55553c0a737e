/* What crosses the links between nodes. Each direction of a link sends one Data at a time, in order
 * of arrival. Other packets are small, and take only the link's delay. */
#pragma once

#include "tools/study/topology/parts/links.h"

struct crumb_link_load {
    uint32_t from, to; /* equal in a free entry */
    uint64_t data;
    double busy_ns;
    uint64_t free_ns; /* when it will have sent all that waits */
};

/* Starts as zeros. The counts are since the last restart. */
struct crumb_traffic {
    uint64_t data;
    uint64_t search_messages;
    struct crumb_link_load busiest, fullest; /* by Data, and by time */
    bool queues;                             /* until this is set, no Data waits for another */
    /* A queue outgrew its bound. No Data waits from then on, so that the run can still measure hit
     * rates. */
    bool overloaded;
    struct crumb_link_load *links; /* a hash table; its size is 0 or a power of two */
    size_t size, count;
};

struct crumb_transfer {
    uint32_t from, to;
    struct crumb_link_traits link;
    uint64_t size_bytes;
    bool passes_queue; /* it is booked ahead of its time, and so must not hold up other Data */
};

/* Takes Data that is ready at `time_ns`, and says when it has arrived. Past CRUMB_COUNTED_LINKS, or
 * with no memory, a link not seen before has no queue, and counts only in the total. */
uint64_t crumb_traffic_carry(struct crumb_traffic *traffic, const struct crumb_transfer *transfer,
                             uint64_t time_ns);
void crumb_traffic_restart(struct crumb_traffic *traffic);
void crumb_traffic_free(struct crumb_traffic *traffic);
