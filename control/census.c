#include "census.h"

/* The link that leads to the name with this hash, or that ends its chain. */
static uint32_t *link_to(struct crumb_census *census, uint64_t hash)
{
    uint32_t *link = &census->chains[hash % CRUMB_CHECK_NAMES];
    while (*link != 0 && census->names[*link - 1].hash != hash)
        link = &census->names[*link - 1].next;
    return link;
}

void crumb_census_remove(struct crumb_census *census, uint32_t index)
{
    struct crumb_census_name *name = &census->names[index];
    *link_to(census, name->hash) = name->next;
    if (index == --census->count)
        return;
    *name = census->names[census->count];
    *link_to(census, name->hash) = index + 1;
}

static void lower_limit(struct crumb_census *census)
{
    census->limit -= census->limit / 4;
    for (uint32_t index = census->count; index-- > 0;) {
        if (census->names[index].hash > census->limit)
            crumb_census_remove(census, index);
    }
}

void crumb_census_count(struct crumb_census *census, uint64_t hash, unsigned column,
                        uint32_t requests)
{
    while (census->count == CRUMB_CHECK_NAMES)
        lower_limit(census);
    if (hash > census->limit)
        return;
    uint32_t *link = link_to(census, hash);
    if (*link == 0) {
        census->names[census->count] = (struct crumb_census_name){.hash = hash};
        *link = ++census->count;
    }
    uint32_t *sum = &census->names[*link - 1].requests[column];
    *sum += CRUMB_MIN(requests, UINT32_MAX - *sum);
}
