/* store.disk */
#include <crumb/config/sections/disk.h>

#include <stdlib.h>

#define DEFAULT_TIME_NS (500 * CRUMB_MS)
#define LEAST_OBJECT_BYTES 128 /* a record and its entry */
#define INDEX_BYTES_PER_OBJECT 24
#define LEAST_INDEX_BYTES (UINT64_C(256) << 20)

static bool read_upper(const struct crumb_entry *entry, uint64_t *upper, struct crumb_error *error)
{
    if (entry == NULL)
        return true;
    *upper = 0;
    return strcmp(entry->text, "auto") == 0 ||
           crumb_entry_read(
               entry, &(struct crumb_value)CRUMB_INTEGER(upper, 1, CRUMB_MAX_DISK_UPPER), error) ||
           crumb_reject(error, "%s, or auto", error->text);
}

bool crumb_read_disk(const struct crumb_entry *section, struct crumb_disk_config *disk,
                     struct crumb_error *error)
{
    if (section == NULL)
        return true;
    if (strcmp(section->text, "none") == 0) {
        *disk = (struct crumb_disk_config){0};
        return true;
    }
    const char *path = NULL;
    const struct crumb_key keys[] = {
        {"path", CRUMB_TEXT(&path)},
        {"size", CRUMB_SIZE(&disk->size_bytes, CRUMB_MIN_DISK_BYTES, CRUMB_MAX_DISK_BYTES)},
        {"objects", CRUMB_INTEGER(&disk->objects, 1, CRUMB_MAX_DISK_OBJECTS)},
        {"upper", CRUMB_OTHER},
        {"time", CRUMB_DURATION(&disk->time_ns, CRUMB_MS, 30 * CRUMB_SECOND)},
    };
    if (disk->time_ns == 0)
        disk->time_ns = DEFAULT_TIME_NS;
    if (crumb_entry_find(section, "size") != NULL) /* it replaces a bound that a tier inherits */
        disk->objects = 0;
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           read_upper(crumb_entry_find(section, "upper"), &disk->upper, error);
}

uint64_t crumb_default_disk_objects(const struct crumb_store_config *store)
{
    return CRUMB_MIN(store->disk.size_bytes / LEAST_OBJECT_BYTES,
                     CRUMB_MAX(store->size_bytes, LEAST_INDEX_BYTES) / INDEX_BYTES_PER_OBJECT);
}

bool crumb_read_router_disk(const struct crumb_entry *store, struct crumb_config *config,
                            struct crumb_error *error)
{
    const struct crumb_entry *section = crumb_entry_find(store, "disk");
    struct crumb_disk_config *disk = &config->store.disk;
    if (disk->time_ns == 0)
        return true;
    if (!crumb_entry_require(section, "path", "/var/cache/crumb", error) ||
        !crumb_entry_require(section, "size", "100GiB", error))
        return false;
    const struct crumb_entry *entry = crumb_entry_find(section, "path");
    if (entry->text[0] == '\0')
        return crumb_entry_reject(entry, error, "store.disk.path is empty; name a folder");
    char *path = crumb_entry_file(entry, error);
    if (path == NULL)
        return false;
    size_t size = strlen(path) + 1;
    if (size <= sizeof(config->disk_path))
        memcpy(config->disk_path, path, size);
    free(path);
    if (disk->objects == 0)
        disk->objects = crumb_default_disk_objects(&config->store);
    disk->objects = CRUMB_MIN(disk->objects, disk->size_bytes / (LEAST_OBJECT_BYTES / 2));
    return size <= sizeof(config->disk_path) ||
           crumb_entry_reject(entry, error, "store.disk.path is over %d bytes; use a shorter one",
                              CRUMB_MAX_PATH_BYTES - 1);
}
