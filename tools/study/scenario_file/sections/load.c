#include "load.h"
#include "tools/study/workload/workload.h"

#include <crumb/config/sections/disk.h>
#include <crumb/config/sections/sections.h>

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define MOST_STORE_BYTES (UINT64_C(1) << 60)

static bool read_column(const struct crumb_entry *entry, struct crumb_string *column,
                        struct crumb_error *error)
{
    const char *text = "";
    if (!crumb_entry_read(entry, &(struct crumb_value)CRUMB_TEXT(&text), error))
        return false;
    *column = crumb_sprintf("%s", text);
    return true;
}

/* A unit alone, as in "ms", is one of it. */
static bool read_time_unit(const struct crumb_entry *entry, uint64_t *unit_ns,
                           struct crumb_error *error)
{
    const struct crumb_value unit = CRUMB_DURATION(unit_ns, 1, 86400 * CRUMB_SECOND);
    return (entry != NULL && isalpha((unsigned char)entry->text[0]) &&
            crumb_value_parse(&unit, "", crumb_sprintf("1%s", entry->text).text, error)) ||
           crumb_entry_read(entry, &unit, error);
}

static bool read_trace(const struct crumb_entry *section, struct crumb_workload_config *workload,
                       struct crumb_error *error)
{
    struct crumb_trace_options options = {0};
    const char *name = "";
    bool has_header = false;
    const struct crumb_key keys[] = {
        {"trace", CRUMB_TEXT(&name)},
        {"rate", CRUMB_NUMBER(&workload->rate, CRUMB_LEAST_RATE, CRUMB_MOST_RATE)},
        {"object_size", CRUMB_SIZE(&workload->object_bytes, 1, CRUMB_MAX_TRACE_OBJECT_BYTES)},
        {"format", CRUMB_CHOICE(&options.format, CRUMB_TRACE_FORMATS)},
        {"header", CRUMB_BOOL(&has_header)},
        {"columns", CRUMB_OTHER},
        {"time_unit", CRUMB_OTHER},
        {"dates", CRUMB_CHOICE(&options.dates, "auto", "day-first", "month-first")},
    };
    const struct crumb_key column_keys[] = {
        {"name", CRUMB_OTHER}, {"time", CRUMB_OTHER}, {"size", CRUMB_OTHER}};
    const struct crumb_entry *columns = crumb_entry_find(section, "columns");
    const struct crumb_entry *entry = crumb_entry_find(section, "trace");
    for (const struct crumb_entry *key = section->first; key != NULL; key = key->next) {
        if (strcmp(key->key, "names") == 0 || strcmp(key->key, "zipf") == 0)
            return crumb_entry_reject(key, error,
                                      "workload.%s does not go with a trace, which has its own "
                                      "names; remove one of them",
                                      key->key);
    }
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) ||
        !crumb_entry_read_keys(columns, column_keys, CRUMB_LENGTH(column_keys), error) ||
        !read_column(crumb_entry_find(columns, "name"), &options.name_column, error) ||
        !read_column(crumb_entry_find(columns, "time"), &options.time_column, error) ||
        !read_column(crumb_entry_find(columns, "size"), &options.size_column, error) ||
        !read_time_unit(crumb_entry_find(section, "time_unit"), &options.time_unit_ns, error))
        return false;
    if (crumb_entry_find(section, "header") != NULL)
        options.header = has_header ? CRUMB_HEADER_PRESENT : CRUMB_HEADER_ABSENT;
    if (workload->object_bytes != 0 && crumb_entry_find(columns, "size") != NULL)
        return crumb_entry_reject(crumb_entry_find(columns, "size"), error,
                                  "workload.object_size replaces the sizes of the trace; remove it "
                                  "or workload.columns.size");
    if (workload->object_bytes != 0)
        options.size_column = crumb_sprintf("none");
    char *path = crumb_entry_file(entry, error);
    if (path != NULL)
        workload->trace = crumb_trace_load(path, &options, error);
    free(path);
    if (workload->trace == NULL)
        return crumb_entry_blame(entry, error);
    workload->names = workload->trace->names;
    workload->sizes = workload->trace->sizes;
    if (workload->sizes != NULL)
        workload->object_bytes = (uint64_t)round(workload->trace->bytes / workload->names);
    return true;
}

bool crumb_read_workload(const struct crumb_entry *section, struct crumb_workload_config *workload,
                         struct crumb_error *error)
{
    const struct crumb_key keys[] = {
        {"names", CRUMB_INTEGER(&workload->names, 1, CRUMB_MAX_NAMES)},
        {"zipf", CRUMB_NUMBER(&workload->zipf, 0, 10)},
        {"rate", CRUMB_NUMBER(&workload->rate, CRUMB_LEAST_RATE, CRUMB_MOST_RATE)},
        {"object_size", CRUMB_SIZE(&workload->object_bytes, 1, CRUMB_MAX_TRACE_OBJECT_BYTES)},
        {"trace", CRUMB_OTHER},
    };
    return crumb_entry_find(section, "trace") != NULL
               ? read_trace(section, workload, error)
               : crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error);
}

static bool read_store_keys(const struct crumb_entry *section,
                            const struct crumb_workload_config *workload,
                            struct crumb_store_config *store, struct crumb_error *error)
{
    const struct crumb_entry *size = crumb_entry_find(section, "size");
    if (size == NULL)
        return crumb_read_store(section, store, error);
    if (workload->object_bytes == 0)
        return crumb_entry_reject(
            size, error,
            "this scenario's objects have no size; bound the store with "
            "`objects: N`, set workload.object_size, or use a trace with sizes");
    /* Unlike a router's, this store may be as small as one object. */
    const struct crumb_key keys[] = {
        {"size",
         CRUMB_SIZE(&store->size_bytes, workload->sizes != NULL ? 1 : workload->object_bytes,
                    MOST_STORE_BYTES)},
        {"objects", CRUMB_INTEGER(&store->objects, 1, CRUMB_MAX_STORE_OBJECTS)},
        {"counters", CRUMB_INTEGER(&store->counters, 1, 2 * CRUMB_MAX_STORE_OBJECTS)},
        {"disk", CRUMB_OTHER},
    };
    return crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) &&
           crumb_read_disk(crumb_entry_find(section, "disk"), &store->disk, error);
}

/* A disk is always counted in objects, of the mean size. */
bool crumb_read_scenario_store(const struct crumb_entry *section,
                               const struct crumb_workload_config *workload,
                               struct crumb_store_config *store, struct crumb_error *error)
{
    struct crumb_disk_config *disk = &store->disk;
    if (!read_store_keys(section, workload, store, error))
        return false;
    if (disk->size_bytes != 0 && workload->object_bytes != 0) {
        uint64_t objects = CRUMB_MAX(disk->size_bytes / workload->object_bytes, 1);
        disk->objects = disk->objects != 0 ? CRUMB_MIN(disk->objects, objects) : objects;
    }
    disk->size_bytes = 0;
    return disk->time_ns == 0 || crumb_has_disk(disk) ||
           crumb_entry_reject(crumb_entry_find(section, "disk"), error,
                              "store.disk needs a bound; give it `objects: N`, or a `size` "
                              "together with workload.object_size");
}

static void count_store_in_objects(struct crumb_store_config *store, uint64_t object_bytes)
{
    if (store->size_bytes == 0)
        return;
    uint64_t objects = CRUMB_MIN(store->size_bytes / object_bytes, CRUMB_MAX_STORE_OBJECTS);
    store->objects = store->objects != 0 ? CRUMB_MIN(store->objects, objects) : objects;
    store->size_bytes = 0;
}

static bool count_warm_up(const struct crumb_scenario *scenario, uint64_t *count,
                          struct crumb_error *error)
{
    struct crumb_workload workload;
    if (!crumb_workload_init(&workload, scenario, error))
        return false;
    while (crumb_workload_next(&workload).time_ns < scenario->warm_up_ns)
        ++*count;
    bool good = crumb_workload_check(&workload, error);
    crumb_workload_free(&workload);
    return good;
}

bool crumb_fit_to_workload(const struct crumb_entry *root, struct crumb_scenario *scenario,
                           struct crumb_error *error)
{
    for (unsigned i = 0; scenario->workload.sizes == NULL && i < scenario->tier_count; i++)
        count_store_in_objects(&scenario->tiers[i].store, scenario->workload.object_bytes);
    if (scenario->workload.trace == NULL)
        return true;
    const struct crumb_trace_summary *trace = &scenario->workload.trace->summary;
    if (trace->span_ns > CRUMB_MAX_TRACE_SECONDS * CRUMB_SECOND)
        return crumb_entry_reject(crumb_entry_find(root, "workload"), error,
                                  "the times of %s span %.3g s, and the virtual clock ends at %g "
                                  "s; mend the times, or set workload.time_unit",
                                  scenario->workload.trace->path,
                                  (double)trace->span_ns / CRUMB_SECOND,
                                  (double)CRUMB_MAX_TRACE_SECONDS);
    if (trace->span_ns > 0)
        scenario->workload.rate = (double)trace->requests * CRUMB_SECOND / (double)trace->span_ns /
                                  crumb_scenario_users(scenario);
    if (scenario->warm_up_ns == CRUMB_NEVER)
        scenario->warm_up_ns = 0;
    uint64_t warming = 0;
    if (scenario->warm_up_ns > 0 && !count_warm_up(scenario, &warming, error))
        return false;
    if (crumb_entry_find(root, "requests") == NULL ||
        scenario->requests > trace->requests - warming)
        scenario->requests = trace->requests - warming;
    return scenario->requests > 0 ||
           crumb_entry_reject(
               crumb_entry_find(root, "warm_up"), error,
               "warm_up outlasts the trace, and leaves nothing to measure; lower it");
}
