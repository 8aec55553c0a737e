/* What is due to happen, by time. Events of the same time come out in the order they went in. */
#pragma once

#include <crumb/base/base.h>

struct crumb_event {
    uint64_t time_ns;
    uint64_t order; /* set by the queue */
    uint32_t node;
    void *packet; /* from malloc, or NULL for a timer */
};

/* A binary heap that starts as zeros and grows as needed. */
struct crumb_events {
    struct crumb_event *heap;
    size_t count;
    size_t capacity;
    uint64_t added;
};

/* Takes the event's packet. False, with the packet freed, if there is no memory. */
bool crumb_events_add(struct crumb_events *events, struct crumb_event event);
/* There must be one. The caller owns its packet. */
struct crumb_event crumb_events_take(struct crumb_events *events);
void crumb_events_free(struct crumb_events *events);

static inline uint64_t crumb_events_next_ns(const struct crumb_events *events)
{
    return events->count > 0 ? events->heap[0].time_ns : CRUMB_NEVER;
}
