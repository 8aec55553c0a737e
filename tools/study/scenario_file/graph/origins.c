#include "origins.h"
#include "tools/study/topology/parts/origins.h"

#include <stdlib.h>

#define LONGEST_NS (1e9 * CRUMB_SECOND)

struct listing {
    const struct crumb_graph_reading *reading;
    struct crumb_origin_table *table;
};

static bool read_place(const struct crumb_entry *map, const char *key, struct listing *listing,
                       uint32_t *place, struct crumb_error *error)
{
    struct crumb_origin_table *table = listing->table;
    const struct crumb_entry *entry = crumb_entry_find(map, key);
    uint32_t router;
    if (!crumb_entry_require(map, key, "ROUTER", error) ||
        !crumb_read_router(entry, listing->reading, &router, error))
        return false;
    for (*place = 0; *place < table->place_count; ++*place) {
        if (table->routers[*place] == router)
            return true;
    }
    if (table->place_count == CRUMB_MAX_ORIGIN_PLACES)
        return crumb_entry_reject(entry, error, "origins may be at %d routers in all; use fewer",
                                  CRUMB_MAX_ORIGIN_PLACES);
    table->routers[table->place_count++] = router;
    return true;
}

static bool read_move(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct listing *listing = context;
    struct crumb_origin_plan *plan = &listing->table->at[listing->table->count - 1];
    struct crumb_move *move = &plan->moves[plan->move_count++];
    uint64_t update_ns = 0;
    const struct crumb_key keys[] = {
        {"after", CRUMB_DURATION(&move->after_ns, 0, LONGEST_NS)},
        {"to", CRUMB_OTHER},
        {"update", CRUMB_DURATION(&update_ns, 0, LONGEST_NS)},
    };
    if (!crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) ||
        !crumb_entry_require(item, "after", "10s", error) ||
        !read_place(item, "to", listing, &move->place, error))
        return false;
    move->routed_ns = move->after_ns + update_ns;
    return plan->move_count == 1 || move->after_ns > move[-1].after_ns ||
           crumb_entry_reject(item, error,
                              "%s is not after the move before it; list moves in order of time",
                              crumb_entry_path(item).text);
}

static bool check_share(const struct crumb_entry *item, struct crumb_error *error)
{
    const struct crumb_entry *first =
        item->parent->kind == CRUMB_ENTRY_LIST ? item->parent->first : item;
    return (crumb_entry_find(item, "share") == NULL) ==
               (crumb_entry_find(first, "share") == NULL) ||
           crumb_entry_reject(item, error,
                              "some origins have a share and some have none; give each one, or "
                              "none for equal shares");
}

/* Leaves the origin's own share in `share_end`. */
static bool read_origin(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct listing *listing = context;
    struct crumb_origin_plan *plan = &listing->table->at[listing->table->count++];
    const struct crumb_key keys[] = {
        {"at", CRUMB_OTHER},
        {"share", CRUMB_NUMBER(&plan->share_end, 1e-9, 1e9)},
        {"moves", CRUMB_OTHER},
    };
    plan->share_end = 1;
    return crumb_entry_read_keys(item, keys, CRUMB_LENGTH(keys), error) &&
           read_place(item, "at", listing, &plan->place, error) &&
           crumb_entry_read_items(crumb_entry_find(item, "moves"), CRUMB_MAX_MOVES, read_move,
                                  listing, error) &&
           check_share(item, error);
}

static void add_up_shares(struct crumb_origin_table *table)
{
    for (uint32_t i = 1; i < table->count; i++)
        table->at[i].share_end += table->at[i - 1].share_end;
    for (uint32_t i = 0; i < table->count; i++)
        table->at[i].share_end /= table->at[table->count - 1].share_end;
}

bool crumb_read_origins(const struct crumb_entry *section, struct crumb_scenario *scenario,
                        const struct crumb_graph_reading *reading, struct crumb_error *error)
{
    if (section == NULL)
        return true;
    if (scenario->graph == NULL)
        return crumb_entry_reject(section, error,
                                  "origins are attached to the routers of a graph; add a "
                                  "`topology`, or remove them");
    struct listing listing = {reading, calloc(1, sizeof(*listing.table))};
    if (listing.table == NULL)
        return crumb_graph_lacks_memory(error);
    bool read = crumb_entry_read_items(section, CRUMB_MAX_ORIGINS, read_origin, &listing, error);
    add_up_shares(listing.table);
    read = read && crumb_origins_lay(scenario->graph, listing.table, error);
    free(listing.table);
    return read;
}
