#include "sections.h"

bool crumb_read_store(const struct crumb_entry *section, struct crumb_store_config *store,
                      struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"size", CRUMB_SIZE(&store->size_bytes, CRUMB_MIN_STORE_BYTES, CRUMB_MAX_STORE_BYTES)},
        {"objects", CRUMB_INTEGER(&store->objects, 1, CRUMB_MAX_STORE_OBJECTS)},
        {"counters", CRUMB_INTEGER(&store->counters, 1, 2 * CRUMB_MAX_STORE_OBJECTS)},
    };
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}

bool crumb_read_search(const struct crumb_entry *section, struct crumb_search_config *search,
                       struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"kind", CRUMB_CHOICE(&search->kind, "none", "walk")},
        {"hops", CRUMB_INTEGER(&search->hops, 0, CRUMB_MAX_HOPS)},
        {"time", CRUMB_DURATION(&search->time_ns, CRUMB_US, CRUMB_MAX_LIFETIME_MS * CRUMB_MS)},
        {"revisit", CRUMB_BOOL(&search->revisit)},
        {"jump_rate", CRUMB_NUMBER(&search->jump_rate, 0, 1e9)},
    };
    if (section != NULL && section->count > 0 && search->kind == CRUMB_SEARCH_NONE)
        search->kind = CRUMB_SEARCH_WALK;
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}
