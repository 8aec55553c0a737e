/* The size of a store's counter table. Unless the settings fix it, the table starts small and
 * doubles as it is needed, since a store of small objects needs a hundred times the counters of a
 * store of large ones. For the store's owner, where nothing else is said. */
#pragma once

#include <crumb/store/state.h>

/* Places a table that starts with at least `least` counters. Returns false, having placed nothing,
 * if the store is too small ever to need more. */
bool crumb_growth_place(struct crumb_store *store, uint64_t least, struct crumb_memory *memory);
void crumb_growth_place_fixed(struct crumb_store *store, uint64_t counters,
                              struct crumb_memory *memory);

/* What the order of an ordered policy needs beside a table of so many planes. */
uint64_t crumb_growth_order_entries(const struct crumb_store *store, uint32_t planes);

/* Does a little of a doubling, if the table is to grow. Returns whether it did any. */
bool crumb_growth_step(struct crumb_store *store, struct crumb_policy *policy);
/* As crumb_store_prefault. */
void crumb_growth_prefault(struct crumb_store *store);

/* Doubles the table before it returns, if it can grow. Not under an ordered policy. */
void crumb_grow_at_once(struct crumb_store *store);
