#include <crumb/base/memory/arena.h>

static void make_classes(struct crumb_arena *arena)
{
    unsigned covered = 0;
    unsigned units = 2;
    for (unsigned index = 0; covered <= CRUMB_ARENA_MAX_UNITS; index++) {
        assert(index < CRUMB_ARENA_CLASSES);
        unsigned page_chunks = CRUMB_MAX(CRUMB_ARENA_PAGE_UNITS / units, 7);
        units = CRUMB_ARENA_PAGE_UNITS / page_chunks; /* spread the page's remainder over them */
        arena->classes[index] = (struct crumb_arena_class){
            .units = (uint16_t)units,
            .page_chunks = (uint16_t)page_chunks,
            .cost_bytes = (uint32_t)((CRUMB_ARENA_PAGE_BYTES + page_chunks - 1) / page_chunks),
        };
        while (covered <= units)
            arena->class_of_units[covered++] = (uint8_t)index;
        units += CRUMB_MAX(units / 8, 1);
    }
}

void crumb_arena_place(struct crumb_arena *arena, uint64_t size_bytes, struct crumb_memory *memory)
{
    uint64_t pages = size_bytes / CRUMB_ARENA_PAGE_BYTES + UINT64_C(2) * CRUMB_ARENA_CLASSES + 2;
    *arena = (struct crumb_arena){.page_count = (uint32_t)CRUMB_MIN(pages, CRUMB_ARENA_MAX_PAGES)};
    arena->touched_pages = 1;
    arena->spare_count = arena->page_count - 1;
    arena->pages = crumb_memory_take(memory, arena->page_count, sizeof(*arena->pages));
    arena->page_classes = crumb_memory_take(memory, arena->page_count, 1);
    arena->base = crumb_memory_take(memory, arena->page_count, CRUMB_ARENA_PAGE_BYTES);
    make_classes(arena);
}

static void push(struct crumb_arena *arena, uint32_t *list, uint32_t number)
{
    arena->pages[number].previous = 0;
    arena->pages[number].next = *list;
    arena->pages[*list].previous = number; /* page 0 takes the write when the list is empty */
    *list = number;
}

static void unlink_page(struct crumb_arena *arena, uint32_t *list, uint32_t number)
{
    const struct crumb_arena_page *page = &arena->pages[number];
    *(page->previous != 0 ? &arena->pages[page->previous].next : list) = page->next;
    arena->pages[page->next].previous = page->previous;
}

static bool add_page(struct crumb_arena *arena, unsigned index)
{
    if (arena->spare_count == 0)
        return false;
    arena->spare_count--;
    uint32_t number = arena->spare;
    if (number != 0)
        unlink_page(arena, &arena->spare, number);
    else
        number = arena->touched_pages++;
    struct crumb_arena_class *class = &arena->classes[index];
    arena->page_classes[number] = (uint8_t)index;
    class->free_chunks += class->page_chunks;
    push(arena, &class->with_room, number);
    return true;
}

uint32_t crumb_arena_take(struct crumb_arena *arena, size_t size_bytes)
{
    unsigned index = crumb_arena_class_for(arena, size_bytes);
    struct crumb_arena_class *class = &arena->classes[index];
    if (class->with_room == 0 && !add_page(arena, index))
        return 0;
    uint32_t number = class->with_room;
    struct crumb_arena_page *page = &arena->pages[number];
    unsigned word = 0;
    while (page->taken[word] == UINT64_MAX)
        word++;
    unsigned bit = (unsigned)__builtin_ctzll(~page->taken[word]);
    page->taken[word] |= UINT64_C(1) << bit;
    class->free_chunks--;
    if (++page->used == class->page_chunks)
        unlink_page(arena, &class->with_room, number);
    return number * CRUMB_ARENA_PAGE_UNITS + (word * 64 + bit) * class->units;
}

void crumb_arena_give(struct crumb_arena *arena, uint32_t chunk)
{
    uint32_t number = chunk / CRUMB_ARENA_PAGE_UNITS;
    struct crumb_arena_page *page = &arena->pages[number];
    const bool draining = (arena->page_classes[number] & CRUMB_ARENA_DRAINING) != 0;
    struct crumb_arena_class *class =
        &arena->classes[arena->page_classes[number] & ~CRUMB_ARENA_DRAINING];
    unsigned position = chunk % CRUMB_ARENA_PAGE_UNITS / class->units;
    page->taken[position / 64] &= ~(UINT64_C(1) << position % 64);
    if (!draining) {
        class->free_chunks++;
        if (page->used == class->page_chunks)
            push(arena, &class->with_room, number);
    }
    if (--page->used > 0)
        return;
    if (!draining) {
        class->free_chunks -= class->page_chunks;
        unlink_page(arena, &class->with_room, number);
    }
    push(arena, &arena->spare, number);
    arena->spare_count++;
}

/* The emptiest of the first few, since the list may be long. */
static uint32_t emptiest(const struct crumb_arena *arena, uint32_t list)
{
    uint32_t best = list;
    for (unsigned seen = 0; list != 0 && seen < 16; list = arena->pages[list].next, seen++) {
        if (arena->pages[list].used < arena->pages[best].used)
            best = list;
    }
    return best;
}

unsigned crumb_arena_drain(struct crumb_arena *arena, uint32_t chunks[CRUMB_ARENA_MAX_PAGE_CHUNKS])
{
    for (size_t index = 0; index < CRUMB_ARENA_CLASSES; index++) {
        struct crumb_arena_class *class = &arena->classes[index];
        if (class->with_room == 0 || class->free_chunks < 2U * class->page_chunks)
            continue;
        uint32_t number = emptiest(arena, class->with_room);
        struct crumb_arena_page *page = &arena->pages[number];
        unlink_page(arena, &class->with_room, number);
        arena->page_classes[number] |= CRUMB_ARENA_DRAINING;
        class->free_chunks -= class->page_chunks - page->used;
        unsigned count = 0;
        for (unsigned position = 0; position < class->page_chunks; position++) {
            if ((page->taken[position / 64] >> position % 64 & 1) != 0)
                chunks[count++] = number * CRUMB_ARENA_PAGE_UNITS + position * class->units;
        }
        return count;
    }
    return 0;
}
