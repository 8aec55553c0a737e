/* The modules `status` and `cs`: Crumb's statistics and store, in NFD's terms. */
#include "module.h"

enum { ADMIT = 1, SERVE = 2 };

enum {
    VERSION = 128,
    START_TIME,
    CURRENT_TIME,
    NAME_TREE_ENTRIES,
    FIB_ENTRIES,
    PIT_ENTRIES,
    MEASUREMENTS,
    CS_ENTRIES,
    IN_INTERESTS = 144,
    IN_DATA,
    OUT_INTERESTS,
    OUT_DATA,
    IN_NACKS = 151,
    OUT_NACKS,
    SATISFIED,
    UNSATISFIED,
};

enum { CS_INFO = 128, CS_HITS, CS_MISSES };

struct figure {
    uint32_t type;
    uint64_t value;
};

static uint64_t stat(const struct crumb_manager *manager, enum crumb_stat which)
{
    return crumb_dataplane_stat(manager->plane, which);
}

static void write_figures(struct crumb_writer *content, const struct figure *figures, size_t count)
{
    for (size_t i = 0; i < count; i++)
        crumb_write_integer(content, figures[i].type, figures[i].value);
}

static bool general(struct crumb_manager *manager, const struct crumb_request *request,
                    struct crumb_writer *content)
{
    (void)request;
    uint64_t answered = stat(manager, CRUMB_STAT_HITS) + stat(manager, CRUMB_STAT_DATA_RECEIVED);
    const struct figure figures[] = {
        {START_TIME, manager->start_unix_ms},
        {CURRENT_TIME, crumb_manager_unix_ms(manager)},
        {NAME_TREE_ENTRIES, stat(manager, CRUMB_GAUGE_COUNTERS)},
        {FIB_ENTRIES, crumb_routes_count((*manager->settings)->routes)},
        {PIT_ENTRIES, stat(manager, CRUMB_GAUGE_BREADCRUMBS)},
        {MEASUREMENTS, 0}, /* Crumb has no such table */
        {CS_ENTRIES, stat(manager, CRUMB_GAUGE_STORE_OBJECTS)},
        {IN_INTERESTS, stat(manager, CRUMB_STAT_REQUESTS)},
        {IN_DATA,
         stat(manager, CRUMB_STAT_DATA_RECEIVED) + stat(manager, CRUMB_DROP_UNSOLICITED_DATA)},
        {IN_NACKS,
         stat(manager, CRUMB_STAT_NACKS_RECEIVED) + stat(manager, CRUMB_DROP_UNSOLICITED_NACK)},
        {OUT_INTERESTS, stat(manager, CRUMB_STAT_FORWARDED)},
        {OUT_DATA, answered},
        {OUT_NACKS, stat(manager, CRUMB_STAT_REFUSED) + stat(manager, CRUMB_STAT_NACKS_RECEIVED)},
        {SATISFIED, answered},
        {UNSATISFIED, stat(manager, CRUMB_STAT_EXPIRED) + stat(manager, CRUMB_STAT_REFUSED)},
    };
    crumb_dataset_reserve(content, 512);
    crumb_write_tlv(content, VERSION, crumb_text_bytes("crumb " CRUMB_VERSION));
    write_figures(content, figures, CRUMB_LENGTH(figures));
    return true;
}

static uint64_t store_flags(const struct crumb_manager *manager)
{
    return (manager->store.admits_nothing ? 0 : ADMIT) |
           (manager->store.serves_nothing ? 0 : SERVE);
}

static uint64_t store_capacity(const struct crumb_manager *manager)
{
    return crumb_capped(&manager->store, crumb_dataplane_capacity(manager->plane));
}

static bool store_info(struct crumb_manager *manager, const struct crumb_request *request,
                       struct crumb_writer *content)
{
    (void)request;
    /* Hits first: workers count a request before its hit. */
    uint64_t hits = stat(manager, CRUMB_STAT_HITS);
    uint64_t requests = stat(manager, CRUMB_STAT_REQUESTS);
    const struct figure figures[] = {
        {CRUMB_NFD_CAPACITY, store_capacity(manager)},
        {CRUMB_NFD_FLAGS, store_flags(manager)},
        {CS_ENTRIES, stat(manager, CRUMB_GAUGE_STORE_OBJECTS)},
        {CS_HITS, hits},
        {CS_MISSES, requests - CRUMB_MIN(hits, requests)},
    };
    crumb_dataset_reserve(content, 128);
    write_figures(content, figures, CRUMB_LENGTH(figures));
    crumb_write_wrap(content, CS_INFO, 0);
    return true;
}

static void configure_store(struct crumb_manager *manager, const struct crumb_request *request,
                            struct crumb_response *response)
{
    const struct crumb_parameters *asked = &request->parameters;
    uint64_t flags = (store_flags(manager) & ~asked->mask) | (asked->flags & asked->mask);
    manager->store.admits_nothing = (flags & ADMIT) == 0;
    manager->store.serves_nothing = (flags & SERVE) == 0;
    /* The file has sized the store's memory, so this can only lower what it holds. */
    if ((asked->present & CRUMB_HAS_CAPACITY) != 0) {
        manager->store.is_capped = true;
        manager->store.most_objects = asked->capacity;
    }
    manager->settings_have_changed = true;
    response->body = (struct crumb_parameters){
        .present = CRUMB_HAS_CAPACITY | CRUMB_HAS_FLAGS,
        .capacity = store_capacity(manager),
        .flags = store_flags(manager),
    };
}

/* The router erases, and responds. */
static void check_erase(struct crumb_manager *manager, const struct crumb_request *request,
                        struct crumb_response *response)
{
    (void)manager;
    if ((request->parameters.present & CRUMB_HAS_COUNT) != 0 && request->parameters.count == 0)
        crumb_refuse(response, CRUMB_STATUS_MALFORMED, "Count may not be 0");
    else
        response->is_erase = true;
}

const struct crumb_verb crumb_status_verbs[] = {
    {"status", "general", .dataset = general},
    {"cs", "info", .dataset = store_info},
    {"cs", "config", 0, CRUMB_HAS_CAPACITY | CRUMB_HAS_FLAGS | CRUMB_HAS_MASK, true,
     .command = configure_store},
    {"cs", "erase", CRUMB_HAS_NAME, CRUMB_HAS_COUNT, true, .command = check_erase},
    {0},
};
