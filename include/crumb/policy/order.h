/* The lowest rank of all, for an ordered policy. It is a heap of the ranks that entries had when
 * they were filed. A hit only raises the rank in the name's word, and the entry is filed again when
 * it comes to the top, so readers need no lock and the answer is still exact. One thread uses it.
 */
#pragma once

#include <crumb/base/base.h>

struct crumb_order_entry {
    uint64_t rank;
    uint32_t id;
};

/* The caller supplies `entries`, with room for all that it adds. */
struct crumb_order {
    struct crumb_order_entry *entries;
    uint32_t count;
};

/* `rank` may be lower than the entry's true rank, never higher. */
void crumb_order_add(struct crumb_order *order, uint32_t id, uint64_t rank);

/* Removes the entry whose `rank_of` is lowest, and returns its id. There must be one. */
uint32_t crumb_order_take(struct crumb_order *order,
                          uint64_t (*rank_of)(void *context, uint32_t id), void *context);

/* Removes `entries[place]`. Others move. */
void crumb_order_remove(struct crumb_order *order, uint32_t place);
