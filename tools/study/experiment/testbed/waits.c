#include "waits.h"

#include <search.h>
#include <stdlib.h>

struct wait {
    uint32_t name, router, upstream;
};

static int compare_waits(const void *left, const void *right)
{
    const struct wait *a = left, *b = right;
    if (a->name != b->name)
        return a->name < b->name ? -1 : 1;
    return (a->router > b->router) - (a->router < b->router);
}

static struct wait *find(const struct crumb_waits *waits, uint32_t name, uint32_t router)
{
    struct wait **found = tfind(&(struct wait){name, router, 0}, &waits->tree, compare_waits);
    return found != NULL ? *found : NULL;
}

bool crumb_waits_add(struct crumb_waits *waits, uint32_t name, uint32_t router, uint32_t upstream)
{
    crumb_waits_remove(waits, name, router);
    /* There is no circle yet, so the chain ends. */
    for (const struct wait *next = find(waits, name, upstream); next != NULL;
         next = find(waits, name, next->upstream)) {
        if (next->upstream == router)
            return false;
    }
    struct wait *wait = malloc(sizeof(*wait));
    if (wait != NULL)
        *wait = (struct wait){name, router, upstream};
    if (wait == NULL || tsearch(wait, &waits->tree, compare_waits) == NULL) {
        free(wait);
        waits->out_of_memory = true;
    }
    return true;
}

void crumb_waits_remove(struct crumb_waits *waits, uint32_t name, uint32_t router)
{
    struct wait *wait = find(waits, name, router);
    if (wait != NULL)
        tdelete(wait, &waits->tree, compare_waits);
    free(wait);
}

void crumb_waits_free(struct crumb_waits *waits)
{
    tdestroy(waits->tree, free);
    waits->tree = NULL;
}
