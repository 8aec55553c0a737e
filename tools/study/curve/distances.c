#include "distances.h"

#include <stdlib.h>

bool crumb_distances_init(struct crumb_distances *distances, uint32_t names,
                          const uint64_t *weights)
{
    size_t slot_count = 2 * (size_t)names;
    *distances = (struct crumb_distances){
        .weights = weights,
        .slots = calloc(names, sizeof(*distances->slots)),
        .names = calloc(slot_count + 1, sizeof(*distances->names)),
        .sums = calloc(slot_count + 1, sizeof(*distances->sums)),
        .slot_count = slot_count,
    };
    return distances->slots != NULL && distances->names != NULL && distances->sums != NULL;
}

void crumb_distances_free(struct crumb_distances *distances)
{
    free(distances->slots);
    free(distances->names);
    free(distances->sums);
}

static uint64_t weight_of(const struct crumb_distances *distances, uint32_t name)
{
    return distances->weights != NULL ? distances->weights[name] : 1;
}

/* Sums wrap round, so a negated weight takes one away. */
static void add(struct crumb_distances *distances, size_t slot, uint64_t weight)
{
    distances->total += weight;
    for (; slot <= distances->slot_count; slot += slot & -slot)
        distances->sums[slot] += weight;
}

static uint64_t sum_before(const struct crumb_distances *distances, size_t slot)
{
    uint64_t sum = 0;
    for (slot--; slot > 0; slot &= slot - 1)
        sum += distances->sums[slot];
    return sum;
}

static void append(struct crumb_distances *distances, uint32_t name)
{
    size_t slot = ++distances->used;
    distances->slots[name] = (uint32_t)slot;
    distances->names[slot] = name;
    add(distances, slot, weight_of(distances, name));
}

/* Closes the gaps that names have left, which are at least half of the slots. */
static void compact(struct crumb_distances *distances)
{
    memset(distances->sums, 0, (distances->slot_count + 1) * sizeof(*distances->sums));
    distances->used = distances->total = 0;
    for (size_t slot = 1; slot <= distances->slot_count; slot++) {
        if (distances->slots[distances->names[slot]] == slot)
            append(distances, distances->names[slot]);
    }
}

uint64_t crumb_distances_next(struct crumb_distances *distances, uint32_t name)
{
    if (distances->used == distances->slot_count)
        compact(distances);
    uint64_t distance = CRUMB_NEVER_SEEN;
    size_t slot = distances->slots[name];
    if (slot != 0) {
        distance = distances->total - sum_before(distances, slot);
        add(distances, slot, -weight_of(distances, name));
    }
    append(distances, name);
    return distance;
}
