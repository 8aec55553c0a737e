#include "graph.h"
#include "tools/study/topology/parts/centrality.h"

#include <stdlib.h>

#define NO_TIER UINT32_MAX
#define SERVER_LABEL "(origin)"

enum shape { GRID, RANDOM, FILE_SHAPE };
enum unreachable { REJECT, DROP };

static bool make_grid(const struct crumb_entry *section, uint32_t width, uint32_t height,
                      struct crumb_graph *graph, struct crumb_error *error)
{
    return crumb_entry_require(section, "width", "21", error) &&
           (crumb_graph_grid(graph, width, height != 0 ? height : width, error) ||
            crumb_entry_blame(section, error));
}

static bool make_random(const struct crumb_entry *section, uint32_t routers, double radius,
                        uint64_t seed, struct crumb_graph *graph, struct crumb_error *error)
{
    if (radius == 0) /* the order that keeps such a network connected */
        radius = sqrt(log(routers + 1.0) / (routers + 1.0));
    return crumb_entry_require(section, "routers", "500", error) &&
           (crumb_graph_scatter(graph, routers, radius, seed, error) ||
            crumb_entry_blame(section, error));
}

static bool load_file(const struct crumb_entry *section, struct crumb_graph *graph,
                      struct crumb_error *error)
{
    if (!crumb_entry_require(section, "file", "network.graphml", error))
        return false;
    char *path = crumb_entry_file(crumb_entry_find(section, "file"), error);
    bool loaded = path != NULL && crumb_graph_load(graph, path, error);
    free(path);
    return loaded;
}

/* Each kind has keys of its own. */
static bool check_keys(const struct crumb_entry *section, enum shape shape,
                       struct crumb_error *error)
{
    static const char *const kinds[] = {"grid", "random", "file"};
    static const struct {
        const char *key;
        enum shape shape;
    } owners[] = {{"width", GRID},
                  {"height", GRID},
                  {"routers", RANDOM},
                  {"radius", RANDOM},
                  {"file", FILE_SHAPE}};
    for (size_t i = 0; i < CRUMB_LENGTH(owners); i++) {
        const struct crumb_entry *entry = crumb_entry_find(section, owners[i].key);
        if (entry != NULL && owners[i].shape != shape)
            return crumb_entry_reject(entry, error,
                                      "topology.%s is for `kind: %s`, and this is `kind: %s`; "
                                      "remove it, or change the kind",
                                      owners[i].key, kinds[owners[i].shape], kinds[shape]);
    }
    return true;
}

static bool find_node(const struct crumb_entry *entry, const struct crumb_graph *graph,
                      uint32_t *node, struct crumb_error *error)
{
    const char *name = "";
    if (!crumb_entry_read(entry, &(struct crumb_value)CRUMB_TEXT(&name), error))
        return false;
    *node = crumb_graph_find(graph, name);
    if (*node != CRUMB_NO_NODE)
        return true;
    struct crumb_suggestion suggestion = {.wrong = name};
    for (uint32_t i = 0; i < crumb_graph_size(graph); i++)
        crumb_suggestion_add(&suggestion, crumb_graph_label(graph, i));
    return crumb_entry_reject(entry, error, "%s: no node is named \"%.80s\"; %s",
                              crumb_entry_path(entry).text, name,
                              crumb_suggestion_format(&suggestion).text);
}

/* Adds a node that stands for all origins, beside the router of the first. */
static bool attach_origins(const struct crumb_entry *origins, const struct crumb_entry *origin,
                           struct crumb_graph *graph, struct crumb_error *error)
{
    if (origin != NULL)
        return crumb_entry_reject(origin, error,
                                  "the scenario has both topology.origin and origins; keep one");
    const struct crumb_entry *first = origins->kind == CRUMB_ENTRY_LIST ? origins->first : origins;
    const struct crumb_entry *at = first != NULL ? crumb_entry_find(first, "at") : NULL;
    uint32_t router;
    if (at == NULL)
        return crumb_entry_reject(origins, error,
                                  "origins needs a router for each, as in `origins: [{at: %.80s}]`",
                                  crumb_graph_label(graph, graph->origin));
    if (!find_node(at, graph, &router, error))
        return false;
    if (crumb_graph_find(graph, SERVER_LABEL) != CRUMB_NO_NODE)
        return crumb_entry_reject(origins, error, "a node is named %s, as origins are; rename it",
                                  SERVER_LABEL);
    if (!crumb_graph_node(graph, SERVER_LABEL, &graph->origin, error) ||
        !crumb_graph_link(graph, graph->origin, router, error))
        return crumb_entry_blame(origins, error);
    crumb_graph_sort(graph);
    return true;
}

static bool route(const struct crumb_entry *section, bool drop, struct crumb_scenario *scenario,
                  struct crumb_graph_reading *reading, struct crumb_error *error)
{
    struct crumb_graph *graph = &reading->graph;
    const struct crumb_entry *origin = crumb_entry_find(section, "origin");
    const struct crumb_entry *origins = crumb_entry_find(section->parent, "origins");
    if (origins != NULL && !attach_origins(origins, origin, graph, error))
        return false;
    if (origin != NULL && !find_node(origin, graph, &graph->origin, error))
        return false;
    reading->nodes = calloc(crumb_graph_size(graph), sizeof(*reading->nodes));
    scenario->graph = calloc(1, sizeof(*scenario->graph));
    if (reading->nodes == NULL || scenario->graph == NULL)
        return crumb_graph_lacks_memory(error);
    if (!crumb_graph_route(graph, drop, scenario->graph, reading->nodes, error))
        return crumb_entry_blame(section, error);
    for (uint32_t node = 1; node <= scenario->graph->routers; node++)
        scenario->graph->sites[node].tier = NO_TIER;
    return true;
}

bool crumb_read_graph(const struct crumb_entry *section, struct crumb_scenario *scenario,
                      struct crumb_graph_reading *reading, struct crumb_error *error)
{
    if (section == NULL)
        return true;
    enum shape shape = crumb_entry_find(section, "file") != NULL ? FILE_SHAPE : GRID;
    enum unreachable unreachable = REJECT;
    uint32_t width = 0, height = 0, routers = 0;
    double radius = 0;
    const struct crumb_key keys[] = {
        {"kind", CRUMB_CHOICE(&shape, "grid", "random", "file")},
        {"width", CRUMB_INTEGER(&width, 1, CRUMB_SIM_ROUTERS)},
        {"height", CRUMB_INTEGER(&height, 1, CRUMB_SIM_ROUTERS)},
        {"routers", CRUMB_INTEGER(&routers, 1, CRUMB_SIM_ROUTERS)},
        {"radius", CRUMB_NUMBER(&radius, 1e-6, 2)},
        {"file", CRUMB_OTHER},
        {"origin", CRUMB_OTHER},
        {"unreachable", CRUMB_CHOICE(&unreachable, "reject", "drop")},
    };
    if (!crumb_entry_read_keys(section, keys, CRUMB_LENGTH(keys), error) ||
        !check_keys(section, shape, error))
        return false;
    struct crumb_graph *graph = &reading->graph;
    if (!(shape == GRID     ? make_grid(section, width, height, graph, error)
          : shape == RANDOM ? make_random(section, routers, radius, scenario->seed, graph, error)
                            : load_file(section, graph, error)))
        return false;
    crumb_graph_sort(graph);
    return route(section, unreachable == DROP, scenario, reading, error);
}

struct picking {
    struct crumb_topology *topology;
    const struct crumb_graph_reading *reading;
    uint32_t tier, count;
    bool has_users;
};

static void pick(struct picking *picking, uint32_t node)
{
    struct crumb_topology *topology = picking->topology;
    if (topology->sites[node].tier != NO_TIER)
        return;
    topology->sites[node].tier = picking->tier;
    topology->sites[node].has_users = picking->has_users;
    picking->count++;
    if (picking->has_users) {
        topology->lists[topology->users.count++] = node;
        topology->users.at = topology->lists;
    }
}

bool crumb_read_router(const struct crumb_entry *entry, const struct crumb_graph_reading *reading,
                       uint32_t *router, struct crumb_error *error)
{
    if (!find_node(entry, &reading->graph, router, error))
        return false;
    *router = reading->nodes[*router];
    return (*router != CRUMB_ORIGIN && *router != CRUMB_NO_NODE) ||
           crumb_entry_reject(entry, error, "%s: \"%s\" is %s; take it off the list",
                              crumb_entry_path(entry).text, entry->text,
                              *router == CRUMB_ORIGIN ? "the origin" : "unreachable");
}

static bool pick_named(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct picking *picking = context;
    uint32_t router;
    if (!crumb_read_router(item, picking->reading, &router, error))
        return false;
    pick(picking, router);
    return true;
}

static bool pick_central(const struct crumb_entry *entry, struct picking *picking,
                         struct crumb_error *error)
{
    uint32_t count = 0, routers = picking->topology->routers;
    if (!crumb_entry_read(entry, &(struct crumb_value)CRUMB_INTEGER(&count, 1, routers), error))
        return false;
    if (count == 0)
        return true;
    uint32_t *order = calloc(routers, sizeof(*order));
    if (order == NULL)
        return crumb_graph_lacks_memory(error);
    bool ranked = crumb_rank_by_centrality(picking->topology, order, error);
    for (uint32_t i = 0; ranked && i < count; i++)
        pick(picking, order[i]);
    free(order);
    return ranked;
}

static bool pick_level(const struct crumb_entry *item, void *context, struct crumb_error *error)
{
    struct picking *picking = context;
    const struct crumb_topology *topology = picking->topology;
    uint32_t depth = 0, deepest = topology->sites[topology->routers].depth;
    if (!crumb_entry_read(item, &(struct crumb_value)CRUMB_INTEGER(&depth, 1, deepest), error))
        return false;
    for (uint32_t node = 1; node <= topology->routers && topology->sites[node].depth <= depth;
         node++) {
        if (topology->sites[node].depth == depth)
            pick(picking, node);
    }
    return true;
}

bool crumb_pick_routers(const struct crumb_entry *item, bool has_users,
                        struct crumb_scenario *scenario, const struct crumb_graph_reading *reading,
                        uint32_t *count, struct crumb_error *error)
{
    struct picking picking = {scenario->graph, reading, scenario->tier_count, 0, has_users};
    const struct crumb_entry *nodes = crumb_entry_find(item, "nodes");
    const struct crumb_entry *depth = crumb_entry_find(item, "depth");
    const struct crumb_entry *central = crumb_entry_find(item, "central");
    if (!pick_central(central, &picking, error) ||
        !crumb_entry_read_items(nodes, CRUMB_SIM_ROUTERS, pick_named, &picking, error) ||
        !crumb_entry_read_items(depth, CRUMB_SIM_ROUTERS, pick_level, &picking, error))
        return false;
    for (uint32_t node = 1;
         nodes == NULL && depth == NULL && central == NULL && node <= scenario->graph->routers;
         node++)
        pick(&picking, node);
    *count = picking.count;
    return item == NULL || picking.count > 0 ||
           crumb_entry_reject(item, error,
                              "%s picks no router that an earlier tier has not; remove it",
                              crumb_entry_path(item).text);
}

void crumb_graph_reading_free(struct crumb_graph_reading *reading)
{
    crumb_graph_free(&reading->graph);
    free(reading->nodes);
}
