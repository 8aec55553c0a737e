#include "events.h"

#include <stdlib.h>

static bool is_before(const struct crumb_event *a, const struct crumb_event *b)
{
    return a->time_ns != b->time_ns ? a->time_ns < b->time_ns : a->order < b->order;
}

bool crumb_events_add(struct crumb_events *events, struct crumb_event event)
{
    if (events->count == events->capacity) {
        size_t capacity = 2 * events->capacity + 64;
        struct crumb_event *heap = reallocarray(events->heap, capacity, sizeof(*heap));
        if (heap == NULL) {
            free(event.packet);
            return false;
        }
        events->heap = heap;
        events->capacity = capacity;
    }
    event.order = events->added++;
    size_t hole = events->count++;
    for (; hole > 0 && is_before(&event, &events->heap[(hole - 1) / 2]); hole = (hole - 1) / 2)
        events->heap[hole] = events->heap[(hole - 1) / 2];
    events->heap[hole] = event;
    return true;
}

struct crumb_event crumb_events_take(struct crumb_events *events)
{
    struct crumb_event *heap = events->heap;
    struct crumb_event first = heap[0], last = heap[--events->count];
    size_t hole = 0;
    for (size_t child = 1; child < events->count; hole = child, child = 2 * hole + 1) {
        child += child + 1 < events->count && is_before(&heap[child + 1], &heap[child]);
        if (!is_before(&heap[child], &last))
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = last;
    return first;
}

void crumb_events_free(struct crumb_events *events)
{
    for (size_t i = 0; i < events->count; i++)
        free(events->heap[i].packet);
    free(events->heap);
    *events = (struct crumb_events){0};
}
