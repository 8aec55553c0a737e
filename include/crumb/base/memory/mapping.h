/* A router's tables share one mapping, reserved at start. Each module's `place` function takes its
 * part and writes nothing into it, for zeroed memory is every table's empty state. Placing once
 * with no mapping therefore measures exactly what the real one needs. */
#pragma once

#include <crumb/base/base.h>
#include <crumb/base/error.h>

struct crumb_memory {
    uint8_t *base; /* NULL while measuring */
    size_t size_bytes;
    size_t used_bytes;
};

/* Room for `count` zeroed elements, on a cache line. NULL while measuring. */
void *crumb_memory_take(struct crumb_memory *memory, size_t count, size_t element_bytes);

/* Maps what has been measured, and starts taking from the beginning. With `prefault` it uses free
 * huge pages if there are enough, and touches every page. Without, it uses small pages. */
bool crumb_memory_map(struct crumb_memory *memory, bool prefault, struct crumb_error *error);
/* Asks for transparent huge pages, for memory that no worker will be the first to touch. */
void crumb_memory_advise_huge(const struct crumb_memory *memory);
void crumb_memory_unmap(struct crumb_memory *memory);
