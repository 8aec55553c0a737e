/* Chunks of up to 9344 bytes from a fixed block of memory, for one thread. The block is cut into
 * pages; a page holds chunks of one size class, and serves any class again once it is empty.
 * Classes are at most a seventh apart. Bookkeeping is beside the block, so taking and giving back
 * a chunk never touches it. */
#pragma once

#include <crumb/base/memory/mapping.h>

#define CRUMB_ARENA_UNIT_BYTES 32
#define CRUMB_ARENA_PAGE_UNITS 2048
#define CRUMB_ARENA_PAGE_BYTES ((size_t)CRUMB_ARENA_UNIT_BYTES * CRUMB_ARENA_PAGE_UNITS)
#define CRUMB_ARENA_MAX_UNITS (CRUMB_ARENA_PAGE_UNITS / 7)
#define CRUMB_ARENA_MAX_CHUNK_BYTES ((size_t)CRUMB_ARENA_MAX_UNITS * CRUMB_ARENA_UNIT_BYTES)
#define CRUMB_ARENA_MAX_COST_BYTES (CRUMB_ARENA_PAGE_BYTES / 7 + 1)
#define CRUMB_ARENA_MAX_PAGE_CHUNKS (CRUMB_ARENA_PAGE_UNITS / 2)
#define CRUMB_ARENA_CLASSES 40
#define CRUMB_ARENA_DRAINING 0x80
/* A chunk is known by its offset in units, which is 32 bits and never 0. */
#define CRUMB_ARENA_MAX_PAGES (UINT32_MAX / CRUMB_ARENA_PAGE_UNITS)

struct crumb_arena_page {
    uint32_t previous, next; /* in its class's list of pages with room, or the list of spare ones */
    uint16_t used;
    uint64_t taken[CRUMB_ARENA_MAX_PAGE_CHUNKS / 64];
};

struct crumb_arena_class {
    uint32_t with_room; /* a list of pages */
    uint32_t free_chunks;
    uint16_t units;
    uint16_t page_chunks;
    uint32_t cost_bytes; /* a chunk's share of its page */
};

struct crumb_arena {
    uint8_t *base;
    struct crumb_arena_page *pages; /* page 0 is never used */
    uint8_t *page_classes; /* with CRUMB_ARENA_DRAINING; apart from `pages`, to stay in the cache */
    uint32_t page_count;
    uint32_t touched_pages; /* those above have never been used */
    uint32_t spare;         /* a list of pages */
    uint32_t spare_count;   /* with the untouched ones */
    struct crumb_arena_class classes[CRUMB_ARENA_CLASSES];
    uint8_t class_of_units[CRUMB_ARENA_MAX_UNITS + 1];
};

/* Room for chunks that cost `size_bytes` in all, and two part-filled pages of every class. */
void crumb_arena_place(struct crumb_arena *arena, uint64_t size_bytes, struct crumb_memory *memory);

/* Returns 0 if there is no room. */
uint32_t crumb_arena_take(struct crumb_arena *arena, size_t size_bytes);
void crumb_arena_give(struct crumb_arena *arena, uint32_t chunk);

/* Picks a page whose chunks all fit in other pages of its class, takes no more chunks from it, and
 * lists its taken ones. The page is spare once the caller has moved them and given them back.
 * Returns their number, or 0 if no class has two pages' worth of free chunks. */
unsigned crumb_arena_drain(struct crumb_arena *arena, uint32_t chunks[CRUMB_ARENA_MAX_PAGE_CHUNKS]);

static inline void *crumb_arena_at(const struct crumb_arena *arena, uint32_t chunk)
{
    return arena->base + (size_t)chunk * CRUMB_ARENA_UNIT_BYTES;
}

static inline uint32_t crumb_arena_chunk(const struct crumb_arena *arena, const void *at)
{
    return (uint32_t)(((const uint8_t *)at - arena->base) / CRUMB_ARENA_UNIT_BYTES);
}

static inline unsigned crumb_arena_class_for(const struct crumb_arena *arena, size_t size_bytes)
{
    size_t units = (size_bytes + CRUMB_ARENA_UNIT_BYTES - 1) / CRUMB_ARENA_UNIT_BYTES;
    return arena->class_of_units[units];
}

static inline uint32_t crumb_arena_cost_for(const struct crumb_arena *arena, size_t size_bytes)
{
    return arena->classes[crumb_arena_class_for(arena, size_bytes)].cost_bytes;
}

static inline uint32_t crumb_arena_cost_of(const struct crumb_arena *arena, uint32_t chunk)
{
    unsigned index = arena->page_classes[chunk / CRUMB_ARENA_PAGE_UNITS] & ~CRUMB_ARENA_DRAINING;
    return arena->classes[index].cost_bytes;
}

/* Whether a taken chunk can serve for `size_bytes`, instead of being given back. */
static inline bool crumb_arena_may_reuse(const struct crumb_arena *arena, uint32_t chunk,
                                         size_t size_bytes)
{
    return arena->page_classes[chunk / CRUMB_ARENA_PAGE_UNITS] ==
           crumb_arena_class_for(arena, size_bytes);
}
