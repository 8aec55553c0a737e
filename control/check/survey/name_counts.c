#include "name_counts.h"

/* The link that leads to the name with this hash, or that ends its chain. */
static uint32_t *link_to(struct crumb_name_counts *name_counts, uint64_t hash)
{
    uint32_t *link = &name_counts->chains[hash % CRUMB_CHECK_NAMES];
    while (*link != 0 && name_counts->names[*link - 1].hash != hash)
        link = &name_counts->names[*link - 1].next;
    return link;
}

void crumb_name_counts_remove(struct crumb_name_counts *name_counts, uint32_t index)
{
    struct crumb_counted_name *name = &name_counts->names[index];
    *link_to(name_counts, name->hash) = name->next;
    if (index == --name_counts->count)
        return;
    *name = name_counts->names[name_counts->count];
    *link_to(name_counts, name->hash) = index + 1;
}

void crumb_name_counts_narrow(struct crumb_name_counts *name_counts, uint64_t limit)
{
    name_counts->limit = limit;
    for (uint32_t index = name_counts->count; index-- > 0;) {
        if (name_counts->names[index].hash > name_counts->limit)
            crumb_name_counts_remove(name_counts, index);
    }
}

static void add_to(uint32_t *columns, uint64_t slice, uint32_t requests)
{
    uint32_t *sum = &columns[slice % CRUMB_NAME_COUNTS_COLUMNS];
    *sum += CRUMB_MIN(requests, UINT32_MAX - *sum);
}

void crumb_name_counts_add(struct crumb_name_counts *name_counts, uint64_t hash, uint32_t requests)
{
    while (name_counts->count == CRUMB_CHECK_NAMES)
        crumb_name_counts_narrow(name_counts, name_counts->limit - name_counts->limit / 4);
    if (hash > name_counts->limit)
        return;
    uint32_t *link = link_to(name_counts, hash);
    if (*link == 0) {
        name_counts->names[name_counts->count] = (struct crumb_counted_name){.hash = hash};
        *link = ++name_counts->count;
    }
    struct crumb_counted_name *name = &name_counts->names[*link - 1];
    add_to(name->short_slices, name_counts->short_slice, requests);
    add_to(name->long_slices, name_counts->long_slice, requests);
}
