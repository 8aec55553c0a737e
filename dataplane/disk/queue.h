/* A queue of items of any size, from one thread to one other, with no lock. Each side works on an
 * item in place, so an object is copied only once on its way. */
#pragma once

#include <crumb/base/base.h>

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): each end has a line to itself */
struct crumb_queue {
    uint8_t *bytes;
    uint64_t size; /* a multiple of 8 */
    CRUMB_ALIGNED uint64_t added;
    uint64_t reserved_end;
    CRUMB_ALIGNED uint64_t taken;
};

/* Before each item stands its length with this word and padding. 0 says to go on from the start. */
static inline uint64_t *crumb_queue_word(const struct crumb_queue *queue, uint64_t position)
{
    return (uint64_t *)(queue->bytes + position % queue->size);
}

/* For either thread. */
static inline uint64_t crumb_queue_used(const struct crumb_queue *queue)
{
    uint64_t taken = __atomic_load_n(&queue->taken, __ATOMIC_ACQUIRE);
    return __atomic_load_n(&queue->added, __ATOMIC_ACQUIRE) - taken;
}

/* Room for an item, or NULL. The other thread sees it after crumb_queue_add. */
static inline void *crumb_queue_reserve(struct crumb_queue *queue, size_t item_bytes)
{
    uint64_t length = sizeof(uint64_t) + (item_bytes + 7) / 8 * 8;
    uint64_t to_end = queue->size - queue->added % queue->size;
    uint64_t skipped = to_end < length ? to_end : 0;
    if (crumb_queue_used(queue) + skipped + length > queue->size)
        return NULL;
    *crumb_queue_word(queue, queue->added) = 0;
    uint64_t *word = crumb_queue_word(queue, queue->added + skipped);
    *word = length;
    queue->reserved_end = queue->added + skipped + length;
    return word + 1;
}

static inline void crumb_queue_add(struct crumb_queue *queue)
{
    __atomic_store_n(&queue->added, queue->reserved_end, __ATOMIC_RELEASE);
}

/* The first item, or NULL. It stays until crumb_queue_take. */
static inline const void *crumb_queue_first(struct crumb_queue *queue)
{
    if (crumb_queue_used(queue) == 0)
        return NULL;
    if (*crumb_queue_word(queue, queue->taken) == 0)
        __atomic_store_n(&queue->taken, queue->taken + queue->size - queue->taken % queue->size,
                         __ATOMIC_RELEASE);
    return crumb_queue_word(queue, queue->taken) + 1;
}

static inline void crumb_queue_take(struct crumb_queue *queue)
{
    __atomic_store_n(&queue->taken, queue->taken + *crumb_queue_word(queue, queue->taken),
                     __ATOMIC_RELEASE);
}

/* The size of a queue that has room for `count` items of one size. */
static inline uint64_t crumb_queue_size_for(size_t count, size_t item_bytes)
{
    return count * (sizeof(uint64_t) + (item_bytes + 7) / 8 * 8);
}

/* For a queue of pointers that has room for all that there are. */
static inline void crumb_queue_push(struct crumb_queue *queue, void *pointer)
{
    void **item = crumb_queue_reserve(queue, sizeof(pointer));
    assert(item != NULL);
    *item = pointer;
    crumb_queue_add(queue);
}

static inline void *crumb_queue_pop(struct crumb_queue *queue)
{
    void *const *item = crumb_queue_first(queue);
    if (item == NULL)
        return NULL;
    void *pointer = *item;
    crumb_queue_take(queue);
    return pointer;
}
