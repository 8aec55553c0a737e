#include "catalog.h"

#include <stdlib.h>
#include <xxhash.h>

/* Versions stay below 2^53, which JavaScript and JSON readers keep exact, and take 8 bytes. */
#define VERSION_BIT (UINT64_C(1) << 52)
/* So that consumers who ask again at once, after a Nack, hear why. */
#define READ_FAILURE_NS CRUMB_SECOND

void crumb_version_drop(struct crumb_catalog *catalog, struct crumb_version *version)
{
    struct crumb_item *item = version->item;
    if (item == NULL)
        return;
    if (item->present == version) {
        item->present = NULL;
        item->look_ended_ns = 0;
        item->has_put_off &= item->is_looking;
    }
    LIST_REMOVE(version, link);
    LIST_INSERT_HEAD(&catalog->dropped, version, link);
    version->item = NULL;
    catalog->version_count--;
    catalog->has_news = true;
}

static void drop_all(struct crumb_catalog *catalog, struct crumb_item *item)
{
    while (!LIST_EMPTY(&item->versions))
        crumb_version_drop(catalog, LIST_FIRST(&item->versions));
}

static void vacate(struct crumb_catalog *catalog, struct crumb_item *item)
{
    drop_all(catalog, item);
    free(item->path);
    *item = (struct crumb_item){0};
}

/* Names that lead nowhere must not push out files that took long to hash. */
static bool is_worth_less(const struct crumb_item *a, const struct crumb_item *b, uint64_t now_ns)
{
    bool a_matters = !LIST_EMPTY(&a->versions) || a->used_ns + CRUMB_SECOND > now_ns;
    bool b_matters = !LIST_EMPTY(&b->versions) || b->used_ns + CRUMB_SECOND > now_ns;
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

struct crumb_version *crumb_item_version(const struct crumb_item *item, uint64_t number)
{
    struct crumb_version *version = LIST_FIRST(&item->versions);
    while (version != NULL && version->number != number)
        version = LIST_NEXT(version, link);
    return version;
}

bool crumb_catalog_look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    item->is_looking = true;
    if (!catalog->source->look(catalog, item))
        return item->is_looking = false;
    item->has_put_off = false;
    item->look_started_ns = catalog->now_ns;
    return true;
}

/* An item's newest version is kept while the item is, unless it may not be stored. */
static struct crumb_version *first_to_expire(const struct crumb_item *item)
{
    struct crumb_version *newest = LIST_FIRST(&item->versions);
    return newest == NULL || newest->facts.caching.no_store ? newest : LIST_NEXT(newest, link);
}

static void drop_oldest_former(struct crumb_catalog *catalog)
{
    static_assert(CRUMB_PUBLISHED_VERSIONS > CRUMB_PUBLISHED_FILES, "one is always a former one");
    struct crumb_version *oldest = NULL;
    for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++) {
        for (struct crumb_version *version = first_to_expire(&catalog->items[i]); version != NULL;
             version = LIST_NEXT(version, link)) {
            if (oldest == NULL || version->used_ns < oldest->used_ns)
                oldest = version;
        }
    }
    if (oldest != NULL)
        crumb_version_drop(catalog, oldest);
}

void crumb_item_add(struct crumb_catalog *catalog, struct crumb_item *item,
                    struct crumb_version *version, uint64_t identity)
{
    if (!catalog->source->is_remote)
        drop_all(catalog, item);
    if (catalog->version_count == CRUMB_PUBLISHED_VERSIONS)
        drop_oldest_former(catalog);
    /* The same content in other segments is another version. */
    uint64_t hash =
        crumb_mix(crumb_mix(identity ^ crumb_mix(version->size_bytes)) + item->segment_bytes);
    version->number = VERSION_BIT | hash % VERSION_BIT;
    version->item = item;
    LIST_INSERT_HEAD(&item->versions, version, link);
    catalog->version_count++;
}

static void end_look(struct crumb_catalog *catalog, struct crumb_item *item)
{
    item->is_looking = false;
    item->look_ended_ns = catalog->now_ns;
    catalog->has_news = true;
}

void crumb_item_found(struct crumb_catalog *catalog, struct crumb_version *version)
{
    struct crumb_item *item = version->item;
    LIST_REMOVE(version, link);
    LIST_INSERT_HEAD(&item->versions, version, link);
    version->used_ns = catalog->now_ns;
    item->present = version;
    item->failure = (struct crumb_failure){0};
    end_look(catalog, item);
}

static void note_failure(struct crumb_catalog *catalog, struct crumb_item *item,
                         const struct crumb_failure *failure)
{
    bool may_pass = failure->kind == CRUMB_PROBLEM_FAILED || failure->kind == CRUMB_PROBLEM_SILENT;
    if (!may_pass || !catalog->source->is_remote)
        drop_all(catalog, item);
    item->present = NULL;
    item->failure = *failure;
    item->look_ended_ns = catalog->now_ns;
    item->has_put_off &= item->is_looking;
}

void crumb_item_fail(struct crumb_catalog *catalog, struct crumb_item *item,
                     const struct crumb_failure *failure)
{
    note_failure(catalog, item, failure);
    end_look(catalog, item);
}

void crumb_version_fail(struct crumb_catalog *catalog, struct crumb_version *version,
                        const struct crumb_failure *failure)
{
    struct crumb_item *item = version->item;
    catalog->has_news = true;
    if (item == NULL || version != LIST_FIRST(&item->versions))
        return;
    note_failure(catalog, item, failure);
    item->failure.until_ns = CRUMB_MAX(failure->until_ns, catalog->now_ns + READ_FAILURE_NS);
}

static void drop_idle(struct crumb_catalog *catalog, const struct crumb_item *item)
{
    for (struct crumb_version *next = first_to_expire(item); next != NULL;) {
        struct crumb_version *version = next;
        next = LIST_NEXT(version, link);
        if (version->used_ns + CRUMB_FORMER_VERSION_SECONDS * CRUMB_SECOND < catalog->now_ns)
            crumb_version_drop(catalog, version);
    }
}

void crumb_catalog_sweep(struct crumb_catalog *catalog)
{
    if (catalog->now_ns >= catalog->swept_ns + CRUMB_SECOND) {
        catalog->swept_ns = catalog->now_ns;
        for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++)
            drop_idle(catalog, &catalog->items[i]);
    }
    struct crumb_version *next = LIST_FIRST(&catalog->dropped);
    LIST_INIT(&catalog->dropped);
    while (next != NULL) {
        struct crumb_version *version = next;
        next = LIST_NEXT(version, link);
        catalog->source->release(catalog->source, version);
    }
}

void crumb_catalog_clear(struct crumb_catalog *catalog)
{
    if (catalog->source == NULL)
        return;
    for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++)
        vacate(catalog, &catalog->items[i]);
    crumb_catalog_sweep(catalog);
    catalog->source->close(catalog->source);
}
