#include <crumb/policy/order.h>

void crumb_order_add(struct crumb_order *order, uint32_t id, uint64_t rank)
{
    struct crumb_order_entry *heap = order->entries;
    size_t hole = order->count++;
    for (; hole > 0 && rank < heap[(hole - 1) / 2].rank; hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    heap[hole] = (struct crumb_order_entry){rank, id};
}

static void sink(struct crumb_order *order, size_t hole, struct crumb_order_entry entry)
{
    struct crumb_order_entry *heap = order->entries;
    for (size_t child = 2 * hole + 1; child < order->count; hole = child, child = 2 * hole + 1) {
        child += child + 1 < order->count && heap[child + 1].rank < heap[child].rank;
        if (heap[child].rank >= entry.rank)
            break;
        heap[hole] = heap[child];
    }
    heap[hole] = entry;
}

uint32_t crumb_order_take(struct crumb_order *order,
                          uint64_t (*rank_of)(void *context, uint32_t id), void *context)
{
    assert(order->count > 0);
    const struct crumb_order_entry *top = order->entries;
    /* One round files every entry again. Only other threads' hits could make it go on longer. */
    for (uint32_t filed = 0; filed < order->count; filed++) {
        uint64_t rank = rank_of(context, top->id);
        if (rank <= top->rank)
            break;
        sink(order, 0, (struct crumb_order_entry){rank, top->id});
    }
    uint32_t id = top->id;
    sink(order, 0, order->entries[--order->count]);
    return id;
}

void crumb_order_remove(struct crumb_order *order, uint32_t place)
{
    struct crumb_order_entry *heap = order->entries;
    const struct crumb_order_entry last = heap[--order->count];
    size_t hole = place;
    for (; hole > 0 && last.rank < heap[(hole - 1) / 2].rank; hole = (hole - 1) / 2)
        heap[hole] = heap[(hole - 1) / 2];
    sink(order, hole, last);
}
