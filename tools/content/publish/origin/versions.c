#include "versions.h"

#define UNSTEADY_NS (600 * CRUMB_SECOND)
/* A file that loses two versions within this time would not be fetched by trying again. */
#define RESTLESS_NS (10 * CRUMB_SECOND)

static struct crumb_web_version *first_of(const struct crumb_item *item)
{
    return (struct crumb_web_version *)LIST_FIRST(&item->versions);
}

static struct crumb_web_version *after(const struct crumb_web_version *version)
{
    return (struct crumb_web_version *)LIST_NEXT(&version->version, link);
}

static bool is_whole(const struct crumb_web_version *version)
{
    return version->spool != NULL && version->download == NULL;
}

struct crumb_web_version *crumb_versions_match(const struct crumb_item *item,
                                               const struct crumb_response *response)
{
    struct crumb_web_version *each = first_of(item);
    /* A body that may not be stored is for those who asked when it came. */
    while (each != NULL && (!crumb_response_is_of(response, each) ||
                            (each->version.facts.caching.no_store && each->spool != NULL)))
        each = after(each);
    return each;
}

struct crumb_web_version *crumb_versions_twin(const struct crumb_item *item, uint64_t size_bytes,
                                              const struct crumb_spool *spool)
{
    for (struct crumb_web_version *each = first_of(item); each != NULL; each = after(each)) {
        if (is_whole(each) && !each->version.facts.caching.no_store &&
            (size_bytes == CRUMB_NEVER || size_bytes == each->version.size_bytes) &&
            (spool == NULL || crumb_spool_hash(spool) == crumb_spool_hash(each->spool)))
            return each;
    }
    return NULL;
}

void crumb_versions_alias(struct crumb_web_version *version, uint64_t validator)
{
    if (validator != 0)
        version->validators[1 + version->aliases++ % (CRUMB_ORIGIN_ALIASES - 1)] = validator;
}

bool crumb_item_is_unsteady(const struct crumb_origin *origin, const struct crumb_item *item,
                            uint64_t validator)
{
    uint64_t now_ns = origin->catalog->now_ns;
    return now_ns < item->unsteady_until_ns ||
           (validator != 0 && validator == item->lost_validator &&
            now_ns < item->lost_ns + UNSTEADY_NS);
}

void crumb_item_note_unsteady(struct crumb_origin *origin, struct crumb_item *item)
{
    if (origin->catalog->now_ns >= item->unsteady_until_ns)
        crumb_web_log(&origin->web, item->path,
                      "its ETag or Last-Modified differs between requests, so it is read whole; "
                      "give all servers of the origin the same");
    item->unsteady_until_ns = origin->catalog->now_ns + UNSTEADY_NS;
}

void crumb_versions_lose(struct crumb_origin *origin, struct crumb_web_version *version)
{
    struct crumb_item *item = version->version.item;
    if (item != NULL && version == first_of(item)) {
        if (item->lost_ns != 0 && origin->catalog->now_ns < item->lost_ns + RESTLESS_NS)
            crumb_item_note_unsteady(origin, item);
        item->lost_validator = version->validators[0];
        item->lost_ns = origin->catalog->now_ns;
    }
    crumb_version_drop(origin->catalog, &version->version);
}

bool crumb_versions_make_room(struct crumb_origin *origin, uint64_t more_bytes)
{
    while (origin->spooled_bytes + more_bytes > origin->spool_bytes) {
        struct crumb_web_version *oldest = NULL;
        uint64_t spare_bytes = 0;
        for (unsigned i = 0; i < CRUMB_PUBLISHED_FILES; i++) {
            for (struct crumb_web_version *each = first_of(&origin->catalog->items[i]);
                 each != NULL; each = after(each)) {
                if (!is_whole(each))
                    continue;
                spare_bytes += each->spool->size_bytes;
                if (oldest == NULL || each->version.used_ns < oldest->version.used_ns)
                    oldest = each;
            }
        }
        if (oldest == NULL ||
            origin->spooled_bytes - spare_bytes + more_bytes > origin->spool_bytes)
            return false;
        crumb_spool_free(oldest->spool);
        oldest->spool = NULL;
        crumb_version_drop(origin->catalog, &oldest->version);
    }
    return true;
}
