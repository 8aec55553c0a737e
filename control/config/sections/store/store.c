#include <crumb/config/sections/disk.h>
#include <crumb/config/sections/sections.h>

bool crumb_read_store(const struct crumb_entry *section, struct crumb_store_config *store,
                      struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"size", CRUMB_SIZE(&store->size_bytes, CRUMB_MIN_STORE_BYTES, CRUMB_MAX_STORE_BYTES)},
        {"objects", CRUMB_INTEGER(&store->objects, 1, CRUMB_MAX_STORE_OBJECTS)},
        {"counters", CRUMB_INTEGER(&store->counters, 1, 2 * CRUMB_MAX_STORE_OBJECTS)},
        {"disk", CRUMB_OTHER},
    };
    if (section != NULL && strcmp(section->text, "none") == 0)
        return true; /* crumb_read_placement takes note */
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           crumb_read_disk(crumb_entry_find(section, "disk"), &store->disk, error);
}
