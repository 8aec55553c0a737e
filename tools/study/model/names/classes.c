#include "classes.h"
#include "popularity.h"
#include "tools/study/topology/parts/origins.h"

#include <stdlib.h>

static_assert(CRUMB_MAX_TIERS <= 32, "a class has one bit for each tier");

#define NEGLIGIBLE_SHARE 1e-30 /* names below this are all alike */
#define FEW_NAMES 1024         /* whose origins are looked up one by one */

struct sorting {
    const struct crumb_scenario *scenario;
    struct crumb_classes *classes;
    double spread;
    size_t first_open;  /* classes from this one on differ only in their pins and origins */
    double first_share; /* of their most popular name */
    uint32_t cursors[CRUMB_MAX_TIERS]; /* into each tier's pins */
};

/* The tiers that pin `rank`. Lowers `end` to where that may change. */
static uint32_t pins_at(struct sorting *sorting, uint64_t rank, uint64_t *end)
{
    uint32_t pinned = 0;
    for (unsigned i = 0; i < sorting->scenario->tier_count; i++) {
        const struct crumb_policy_config *policy = &sorting->scenario->tiers[i].policy;
        uint32_t count = policy->kind == CRUMB_POLICY_STATIC ? policy->pin_count : 0;
        uint32_t *cursor = &sorting->cursors[i];
        while (*cursor < count && policy->pins[*cursor].rank < rank)
            ++*cursor;
        if (*cursor == count)
            continue;
        pinned |= (uint32_t)(policy->pins[*cursor].rank == rank) << i;
        *end = CRUMB_MIN(*end, CRUMB_MAX(policy->pins[*cursor].rank, rank + 1));
    }
    return pinned;
}

static bool add(struct sorting *sorting, struct crumb_name_class names)
{
    struct crumb_classes *classes = sorting->classes;
    if (sorting->first_share > fmax(names.share * (1 + sorting->spread), NEGLIGIBLE_SHARE) ||
        classes->count == 0) {
        sorting->first_share = names.share;
        sorting->first_open = classes->count;
    }
    for (size_t i = sorting->first_open; i < classes->count; i++) {
        struct crumb_name_class *class = &classes->at[i];
        if (class->pinned == names.pinned && class->origin == names.origin) {
            class->names += names.names;
            class->share += (names.share - class->share) * names.names / class->names;
            return true;
        }
    }
    if (classes->count == classes->room) {
        classes->room = 2 * classes->room + 256;
        struct crumb_name_class *more = reallocarray(classes->at, classes->room, sizeof(*more));
        if (more == NULL)
            return false;
        classes->at = more;
    }
    classes->at[classes->count++] = names;
    return true;
}

/* Adds `names` from `rank` on, each under its origin. */
static bool add_by_origin(struct sorting *sorting, uint64_t rank, struct crumb_name_class names)
{
    const struct crumb_topology *graph = sorting->scenario->graph;
    uint32_t origins = crumb_origin_count(graph);
    if (origins == 1)
        return add(sorting, names);
    double counts[CRUMB_MAX_ORIGINS] = {0};
    uint32_t sampled = (uint32_t)fmin(names.names, FEW_NAMES);
    for (uint32_t i = 0; i < sampled; i++)
        counts[crumb_origin_of(graph, (uint32_t)rank + i)] += names.names / sampled;
    for (names.origin = 0; names.origin < origins; names.origin++) {
        names.names = counts[names.origin];
        if (names.names > 0 && !add(sorting, names))
            return false;
    }
    return true;
}

bool crumb_classes_make(struct crumb_classes *classes, const struct crumb_scenario *scenario,
                        double spread, struct crumb_error *error)
{
    *classes = (struct crumb_classes){0};
    struct sorting sorting = {.scenario = scenario, .classes = classes, .spread = spread};
    struct crumb_popularity popularity;
    struct crumb_name_group group;
    crumb_popularity_start(&popularity, &scenario->workload);
    for (uint64_t rank = 0; crumb_popularity_next(&popularity, &group);) {
        for (uint64_t last = rank + (uint64_t)group.names, end = last; rank < last; end = last) {
            uint32_t pinned = pins_at(&sorting, rank, &end);
            if (!add_by_origin(
                    &sorting, rank,
                    (struct crumb_name_class){(double)(end - rank), group.share, pinned, 0}))
                return crumb_fail(error, "not enough memory for the model");
            rank = end;
        }
    }
    return true;
}
