/* Timers that are nearly always stopped before they run out. A new one goes on an unsorted list,
 * which costs a few stores. Only when the earliest of that list may be due are its timers sorted
 * into a heap. One thread calls. */
#pragma once

#include <crumb/base/memory/mapping.h>

/* A part of whatever it times. */
struct crumb_timer {
    uint64_t due_ns;
    uint32_t place; /* in the list or the heap */
    bool is_sorted;
};

struct crumb_timers {
    struct crumb_timer **list;
    struct crumb_timer **heap; /* the earliest first */
    uint32_t list_count, heap_count;
    uint64_t list_due_ns; /* no timer of the list is earlier */
};

void crumb_timers_place(struct crumb_timers *timers, uint32_t limit, struct crumb_memory *memory);

static CRUMB_INLINE void crumb_timer_start(struct crumb_timers *timers, struct crumb_timer *timer,
                                           uint64_t due_ns)
{
    *timer = (struct crumb_timer){.due_ns = due_ns, .place = timers->list_count};
    timers->list_due_ns = timers->list_count == 0 ? due_ns : CRUMB_MIN(timers->list_due_ns, due_ns);
    timers->list[timers->list_count++] = timer;
}

/* The rest of crumb_timer_stop. */
void crumb_timer_stop_sorted(struct crumb_timers *timers, const struct crumb_timer *timer);

static CRUMB_INLINE void crumb_timer_stop(struct crumb_timers *timers,
                                          const struct crumb_timer *timer)
{
    if (CRUMB_UNLIKELY(timer->is_sorted)) {
        crumb_timer_stop_sorted(timers, timer);
        return;
    }
    struct crumb_timer *last = timers->list[--timers->list_count];
    timers->list[timer->place] = last;
    last->place = timer->place;
}

/* For one that runs. */
void crumb_timer_set(struct crumb_timers *timers, struct crumb_timer *timer, uint64_t due_ns);

/* No timer is due before this. None may be due then either. */
static inline uint64_t crumb_timers_deadline(const struct crumb_timers *timers)
{
    uint64_t sorted_ns = timers->heap_count > 0 ? timers->heap[0]->due_ns : CRUMB_NEVER;
    return timers->list_count > 0 ? CRUMB_MIN(sorted_ns, timers->list_due_ns) : sorted_ns;
}

/* Sorts some of the list if any of it may be due, and returns how many timers that moved. */
unsigned crumb_timers_sort(struct crumb_timers *timers, uint64_t now_ns);

/* A sorted timer that has run out, or NULL. The caller stops it or sets it again. */
static inline struct crumb_timer *crumb_timers_due(const struct crumb_timers *timers,
                                                   uint64_t now_ns)
{
    return timers->heap_count > 0 && timers->heap[0]->due_ns <= now_ns ? timers->heap[0] : NULL;
}
