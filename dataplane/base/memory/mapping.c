#include <crumb/base/memory/allocate.h>
#include <crumb/base/memory/mapping.h>

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

#define HUGE_PAGE_BYTES ((size_t)2 << 20)

static size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

void *crumb_memory_take(struct crumb_memory *memory, size_t count, size_t element_bytes)
{
    size_t offset = memory->used_bytes;
    memory->used_bytes += round_up(count * element_bytes, 64);
    assert(memory->base == NULL || memory->used_bytes <= memory->size_bytes);
    return memory->base == NULL ? NULL : memory->base + offset;
}

static void *map(size_t size, int flags)
{
    return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
}

bool crumb_memory_map(struct crumb_memory *memory, bool prefault, struct crumb_error *error)
{
    size_t size = round_up(memory->used_bytes, HUGE_PAGE_BYTES);
    const int two_mib_pages = MAP_HUGETLB | 21 << MAP_HUGE_SHIFT;
    uint8_t *base = prefault ? map(size, two_mib_pages) : MAP_FAILED;
    if (base == MAP_FAILED)
        base = map(size, 0);
    if (base == MAP_FAILED)
        return crumb_fail(error, "cannot reserve %zu MiB of memory: %s; lower store.size",
                          size >> 20, strerror(errno));
    *memory = (struct crumb_memory){.base = base, .size_bytes = size};
    /* The first touch of a transparent huge page can take milliseconds, and no packet may wait so
     * long. */
    if (prefault)
        crumb_memory_advise_huge(memory);
    else
        madvise(base, size, MADV_NOHUGEPAGE);
    for (size_t offset = 0; prefault && offset < size; offset += 4096)
        ((volatile uint8_t *)base)[offset] = 0;
    return true;
}

void crumb_memory_advise_huge(const struct crumb_memory *memory)
{
    if (memory->base != NULL) /* advice: the router works without */
        madvise(memory->base, memory->size_bytes, MADV_HUGEPAGE);
}

void crumb_memory_unmap(struct crumb_memory *memory)
{
    if (memory->base != NULL)
        munmap(memory->base, memory->size_bytes);
    *memory = (struct crumb_memory){0};
}

void *crumb_allocate_table(size_t size_bytes)
{
    bool large = size_bytes >= HUGE_PAGE_BYTES;
    void *table;
    if (posix_memalign(&table, large ? HUGE_PAGE_BYTES : 64, size_bytes) != 0)
        return NULL;
    if (large)
        madvise(table, size_bytes, MADV_HUGEPAGE);
    return memset(table, 0, size_bytes);
}
