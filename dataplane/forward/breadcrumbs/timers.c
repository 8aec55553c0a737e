#include <crumb/forward/breadcrumbs/timers.h>

/* More than a step can start, and few enough not to hold up its packets. */
#define SORTED_AT_ONCE 1024

void crumb_timers_place(struct crumb_timers *timers, uint32_t limit, struct crumb_memory *memory)
{
    *timers = (struct crumb_timers){0};
    timers->list = crumb_memory_take(memory, limit, sizeof(struct crumb_timer *));
    timers->heap = crumb_memory_take(memory, limit, sizeof(struct crumb_timer *));
}

static void put(struct crumb_timers *timers, uint32_t place, struct crumb_timer *timer)
{
    timers->heap[place] = timer;
    timer->place = place;
}

/* Puts `timer` where it belongs in the heap, starting from the hole at `place`. */
static void sift(struct crumb_timers *timers, uint32_t place, struct crumb_timer *timer)
{
    struct crumb_timer *const *heap = timers->heap;
    while (place > 0 && heap[(place - 1) / 2]->due_ns > timer->due_ns) {
        put(timers, place, heap[(place - 1) / 2]);
        place = (place - 1) / 2;
    }
    for (uint32_t child = 2 * place + 1; child < timers->heap_count; child = 2 * place + 1) {
        child += child + 1 < timers->heap_count && heap[child + 1]->due_ns < heap[child]->due_ns;
        if (heap[child]->due_ns >= timer->due_ns)
            break;
        put(timers, place, heap[child]);
        place = child;
    }
    put(timers, place, timer);
}

void crumb_timer_stop_sorted(struct crumb_timers *timers, const struct crumb_timer *timer)
{
    if (timer->place != --timers->heap_count)
        sift(timers, timer->place, timers->heap[timers->heap_count]);
}

void crumb_timer_set(struct crumb_timers *timers, struct crumb_timer *timer, uint64_t due_ns)
{
    timer->due_ns = due_ns;
    if (timer->is_sorted)
        sift(timers, timer->place, timer);
    else
        timers->list_due_ns =
            timers->list_count == 1 ? due_ns : CRUMB_MIN(timers->list_due_ns, due_ns);
}

unsigned crumb_timers_sort(struct crumb_timers *timers, uint64_t now_ns)
{
    const unsigned count =
        timers->list_due_ns <= now_ns ? CRUMB_MIN(timers->list_count, SORTED_AT_ONCE) : 0;
    for (unsigned i = 0; i < count; i++) {
        struct crumb_timer *timer = timers->list[--timers->list_count];
        timer->is_sorted = true;
        sift(timers, timers->heap_count++, timer);
    }
    return count;
}
