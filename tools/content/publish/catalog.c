#include "catalog.h"

#include <crumb/base/random.h>

#include <errno.h>
#include <stdlib.h>
#include <xxhash.h>

#define HASH_STEPS 8
/* Versions stay below 2^53, which JavaScript and JSON readers keep exact, and take 8 bytes. */
#define VERSION_BIT (UINT64_C(1) << 52)

static void vacate(struct crumb_catalog *catalog, struct crumb_item *item)
{
    if (item->path != NULL && catalog->source->forget != NULL)
        catalog->source->forget(catalog->source, item);
    crumb_snapshot_close(&item->content);
    crumb_snapshot_close(&item->candidate);
    free(item->path);
    *item = (struct crumb_item){0};
}

/* Names that lead nowhere must not push out files that took long to hash. */
static bool is_worth_less(const struct crumb_item *a, const struct crumb_item *b, uint64_t now_ns)
{
    bool a_matters = a->has_version || a->used_ns + CRUMB_SECOND > now_ns;
    bool b_matters = b->has_version || b->used_ns + CRUMB_SECOND > now_ns;
    if (a_matters != b_matters)
        return b_matters;
    return a->used_ns < b->used_ns;
}

static unsigned least_worth(const struct crumb_catalog *catalog)
{
    static_assert(CRUMB_PUBLISH_LOOKS < CRUMB_PUBLISHED_FILES, "one item is always at rest");
    const struct crumb_item *items = catalog->items;
    unsigned least = 0;
    for (unsigned i = 1; i < CRUMB_PUBLISHED_FILES; i++) {
        if (items[least].is_looking ||
            (!items[i].is_looking && is_worth_less(&items[i], &items[least], catalog->now_ns)))
            least = i;
    }
    return least;
}

struct crumb_item *crumb_catalog_find(struct crumb_catalog *catalog, const char *path,
                                      uint32_t segment_bytes)
{
    uint64_t hash = XXH3_64bits(path, strlen(path));
    for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++) {
        struct crumb_item *item = &catalog->items[i];
        if (catalog->path_hashes[i] == hash && item->path != NULL &&
            strcmp(item->path, path) == 0) {
            item->used_ns = catalog->now_ns;
            return item;
        }
    }
    unsigned place = least_worth(catalog);
    struct crumb_item *item = &catalog->items[place];
    vacate(catalog, item);
    catalog->path_hashes[place] = hash;
    item->path = strdup(path);
    item->segment_bytes = segment_bytes;
    item->used_ns = catalog->now_ns;
    return item->path != NULL ? item : NULL;
}

bool crumb_catalog_look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    if (catalog->looks == CRUMB_PUBLISH_LOOKS)
        return false;
    catalog->looks++;
    item->is_looking = true;
    item->has_put_off = false;
    item->look_started_ns = catalog->now_ns;
    catalog->source->look(catalog, item);
    return true;
}

void crumb_item_keep(struct crumb_catalog *catalog, struct crumb_item *item)
{
    crumb_snapshot_close(&item->candidate);
    item->is_looking = false;
    item->look_ended_ns = catalog->now_ns;
    catalog->looks--;
    catalog->has_news = true;
}

void crumb_item_lose(struct crumb_catalog *catalog, struct crumb_item *item, const char *problem)
{
    crumb_snapshot_close(&item->content);
    item->has_version = false;
    item->problem = crumb_sprintf("%s", problem != NULL ? problem : "");
    item->look_ended_ns = problem != NULL ? catalog->now_ns : 0;
    item->has_put_off &= item->is_looking;
    catalog->has_news = true;
}

void crumb_item_fail(struct crumb_catalog *catalog, struct crumb_item *item, const char *problem)
{
    crumb_item_lose(catalog, item, problem);
    crumb_item_keep(catalog, item);
}

void crumb_item_found(struct crumb_catalog *catalog, struct crumb_item *item, uint64_t identity,
                      uint64_t size_bytes)
{
    crumb_item_lose(catalog, item, NULL);
    /* The same content in other segments is another version. */
    uint64_t hash = crumb_mix(crumb_mix(identity ^ crumb_mix(size_bytes)) + item->segment_bytes);
    item->version = VERSION_BIT | hash % VERSION_BIT;
    item->size_bytes = size_bytes;
    item->has_version = true;
    item->content = item->candidate;
    item->candidate.is_open = false;
    crumb_item_keep(catalog, item);
}

void crumb_item_adopt(struct crumb_catalog *catalog, struct crumb_item *item, int descriptor)
{
    if (!crumb_snapshot_take(&item->candidate, descriptor))
        crumb_item_fail(catalog, item, "it is not a regular file");
    else if (crumb_snapshot_equal(&item->candidate, &item->content))
        crumb_item_keep(catalog, item);
    else
        item->candidate_settled_ns =
            catalog->now_ns + crumb_snapshot_unsettled_ns(&item->candidate);
}

static void hash_step(struct crumb_catalog *catalog, struct crumb_item *item)
{
    struct crumb_snapshot *candidate = &item->candidate;
    enum crumb_step step = crumb_snapshot_hash(candidate, catalog->scratch);
    if (step == CRUMB_STEP_DONE)
        crumb_item_found(catalog, item, candidate->hash, (uint64_t)candidate->status.st_size);
    else if (step == CRUMB_STEP_FAILED)
        crumb_item_fail(catalog, item, strerror(errno));
    else if (step == CRUMB_STEP_CHANGED && catalog->now_ns > item->look_started_ns + CRUMB_SECOND)
        crumb_item_fail(catalog, item, "it is being written; try again when that has ended");
    else if (step == CRUMB_STEP_CHANGED) {
        crumb_snapshot_close(candidate);
        catalog->source->look(catalog, item);
    }
}

uint64_t crumb_catalog_work(struct crumb_catalog *catalog)
{
    uint64_t due_ns = CRUMB_NEVER;
    for (unsigned i = 0; catalog->looks > 0 && i < CRUMB_PUBLISHED_FILES; i++) {
        struct crumb_item *item = &catalog->items[catalog->hashing++ % CRUMB_PUBLISHED_FILES];
        unsigned steps = 0;
        for (; steps < HASH_STEPS && item->candidate.is_open &&
               item->candidate_settled_ns <= catalog->now_ns;
             steps++)
            hash_step(catalog, item);
        if (steps > 0)
            return catalog->now_ns;
        if (item->candidate.is_open)
            due_ns = CRUMB_MIN(due_ns, item->candidate_settled_ns);
    }
    return due_ns;
}

enum crumb_read crumb_catalog_read(struct crumb_catalog *catalog, struct crumb_item *item,
                                   uint64_t offset, size_t size, uint8_t *into)
{
    if (!item->content.is_open)
        return catalog->source->read(catalog, item, offset, size, into);
    enum crumb_step step = crumb_snapshot_read(&item->content, offset, size, into);
    if (step == CRUMB_STEP_DONE)
        return CRUMB_READ_DONE;
    crumb_item_lose(catalog, item, step == CRUMB_STEP_FAILED ? strerror(errno) : NULL);
    return CRUMB_READ_GONE;
}

void crumb_catalog_clear(struct crumb_catalog *catalog)
{
    if (catalog->source == NULL)
        return;
    for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++)
        vacate(catalog, &catalog->items[i]);
    catalog->source->close(catalog->source);
}
