#include "files.h"
#include "tools/study/topology/topology.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

static struct crumb_string exact_time(uint64_t ns)
{
    return ns >= CRUMB_SECOND ? crumb_sprintf("%.12gs", (double)ns / CRUMB_SECOND)
                              : crumb_sprintf("%.12gms", (double)ns / CRUMB_MS);
}

static void write_policy(FILE *to, const struct crumb_policy_config *policy)
{
    if (policy->kind == CRUMB_POLICY_LRU) {
        fputs("policy: {kind: lru}\n", to);
        return;
    }
    if (policy->kind == CRUMB_POLICY_TTL) {
        fprintf(to, "policy: {kind: ttl, ttl: %s, timer: %s}\n",
                exact_time((uint64_t)llround(CRUMB_SECOND / policy->rate)).text,
                policy->timer == CRUMB_TIMER_REFRESH ? "refresh" : "exponential");
        return;
    }
    fprintf(to, "policy: {kind: counter, upper: %u, lower: %u, cap: %u, decay: %s, rate: %s}\n",
            policy->upper, policy->lower, policy->cap,
            policy->decay == CRUMB_DECAY_PERIODIC ? "periodic" : "exponential",
            policy->auto_rate ? "auto" : crumb_sprintf("%.6g", policy->rate).text);
}

static void write_search(FILE *to, const struct crumb_search_config *search)
{
    static const char *const kinds[] = {"none", "walk", "ring", "trail", "summary"};
    fprintf(to, "search: {kind: %s", kinds[search->kind]);
    if (search->kind == CRUMB_SEARCH_NONE) {
        fputs("}\n", to);
        return;
    }
    if (search->hops != CRUMB_UNLIMITED_HOPS)
        fprintf(to, ", hops: %u", search->hops);
    fprintf(to, ", time: %s", exact_time(search->time_ns).text);
    if (search->kind == CRUMB_SEARCH_WALK)
        fprintf(to, ", revisit: %s", search->revisit ? "true" : "false");
    if (search->jump_rate > 0)
        fprintf(to, ", jump_rate: %.15g", search->jump_rate);
    if (search->walkers > 1)
        fprintf(to, ", walkers: %u", search->walkers);
    if (search->also_upward)
        fprintf(to, ", upward_after: %s", exact_time(search->upward_after_ns).text);
    if (search->kind == CRUMB_SEARCH_TRAIL)
        fprintf(to, ", remember: %s", exact_time(search->remember_ns).text);
    if (search->kind == CRUMB_SEARCH_SUMMARY)
        fprintf(to, ", period: %s", exact_time(search->period_ns).text);
    fputs("}\n", to);
}

static void write_placement(FILE *to, const struct crumb_placement *placement)
{
    static const char *const kinds[] = {"everywhere", "edge", "down", "probabilistic", "central"};
    fprintf(to, "placement: {kind: %s", kinds[placement->kind]);
    if (placement->kind == CRUMB_PLACE_PROBABILISTIC)
        fprintf(to, ", probability: %.15g", placement->probability);
    if (placement->kind == CRUMB_PLACE_CENTRAL && placement->centrality != 0)
        fprintf(to, ", centrality: %u", placement->centrality);
    fputs("}\n", to);
}

/* Only a router's has a size in bytes, and needs a folder. */
static void write_disk(FILE *to, const struct crumb_disk_config *disk)
{
    fputs("disk: {", to);
    if (disk->size_bytes != 0)
        fprintf(to, "path: /var/cache/crumb, size: %" PRIu64 ", ", disk->size_bytes);
    fprintf(to, "objects: %" PRIu64, disk->objects);
    if (disk->upper != 0)
        fprintf(to, ", upper: %" PRIu64, disk->upper);
    fputc('}', to);
}

static void write_store(FILE *to, const struct crumb_store_config *store)
{
    const struct {
        const char *key;
        uint64_t value;
    } bounds[] = {
        {"size", store->size_bytes}, {"objects", store->objects}, {"counters", store->counters}};
    const char *comma = "";
    fputs("store: {", to);
    for (size_t i = 0; i < CRUMB_LENGTH(bounds); i++) {
        if (bounds[i].value == 0)
            continue;
        fprintf(to, "%s%s: %" PRIu64, comma, bounds[i].key, bounds[i].value);
        comma = ", ";
    }
    if (crumb_has_disk(&store->disk)) {
        fputs(comma, to);
        write_disk(to, &store->disk);
    }
    fputs("}\n", to);
}

static void write_settings(FILE *to, const char *indent, const struct crumb_tier *tier,
                           const struct crumb_store_config *store)
{
    fputs(indent, to);
    if (tier->placement.no_store) {
        fputs("store: none\n", to);
    } else {
        write_store(to, store);
        fputs(indent, to);
        write_policy(to, &tier->policy);
    }
    if (tier->placement.kind != CRUMB_PLACE_EVERYWHERE) {
        fputs(indent, to);
        write_placement(to, &tier->placement);
    }
    fputs(indent, to);
    write_search(to, &tier->search);
}

static char *finish(FILE *to, char **text)
{
    bool written = ferror(to) == 0;
    if (fclose(to) == 0 && written)
        return *text;
    free(*text);
    return NULL;
}

/* A JSON string is also a YAML one. */
static void write_text(FILE *to, const char *text)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    json_t *string = json_string_nocheck(text);
    if (text[0] != '\0' && text[0] != '-' && text[strspn(text, plain)] == '\0')
        fputs(text, to);
    else
        json_dumpf(string, to, JSON_ENCODE_ANY);
    json_decref(string);
}

/* Each of the tier's routers has a line of its own, with the centrality that is its own. */
static void write_graph_routers(FILE *to, const struct crumb_scenario *scenario, unsigned tier)
{
    const struct crumb_topology *graph = scenario->graph;
    for (uint32_t node = 1; node <= graph->routers; node++) {
        if (graph->sites[node].tier != tier)
            continue;
        struct crumb_placement placement = crumb_topology_placement(graph, scenario, node);
        fputs("#   ", to);
        write_text(to, graph->labels[node]);
        if (placement.kind == CRUMB_PLACE_CENTRAL)
            fprintf(to, ", with placement.centrality %u", placement.centrality);
        fputc('\n', to);
    }
}

char *crumb_plan_router_file(const struct crumb_plan *plan, unsigned tier, uint64_t object_bytes)
{
    const struct crumb_scenario *scenario = &plan->scenario;
    const struct crumb_tier *settings = &scenario->tiers[tier];
    char *text;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    if (to == NULL)
        return NULL;
    struct crumb_string upstream = tier + 1 < scenario->tier_count && scenario->graph == NULL
                                       ? crumb_sprintf("tier %u", tier + 2)
                                       : crumb_sprintf("the origin");
    fprintf(to, "# For each router of tier %u. Add its `listen`%s and `routes` to %s.\n", tier + 1,
            settings->search.kind != CRUMB_SEARCH_NONE ? ", `domain.peers`" : "", upstream.text);
    if (scenario->graph != NULL)
        write_graph_routers(to, scenario, tier);
    struct crumb_store_config store = plan->stores[tier];
    if (settings->store.size_bytes != 0 || object_bytes > CRUMB_MAX_PACKET_BYTES)
        store.objects = store.counters = 0; /* a router counts packets */
    struct crumb_tier router = *settings;
    if (router.search.hops == CRUMB_UNLIMITED_HOPS)
        router.search.hops = CRUMB_MAX_HOPS;
    write_settings(to, "", &router, &store);
    return finish(to, &text);
}

/* The new scenario may go to another folder. */
static void write_path(FILE *to, const struct crumb_entry *entry)
{
    struct crumb_error ignored;
    char *given = crumb_entry_file(entry, &ignored);
    char *whole = given != NULL ? realpath(given, NULL) : NULL;
    write_text(to, whole != NULL ? whole : entry->text);
    free(whole);
    free(given);
}

// NOLINTNEXTLINE(misc-no-recursion): a scenario that was read is only a few levels deep
static void write_entry(FILE *to, const struct crumb_entry *entry)
{
    if (entry->key != NULL)
        fprintf(to, "%s: ", entry->key);
    if (entry->key != NULL &&
        (strcmp(entry->key, "trace") == 0 || strcmp(entry->key, "file") == 0)) {
        write_path(to, entry);
    } else if (entry->kind == CRUMB_ENTRY_TEXT) {
        write_text(to, entry->text);
    } else {
        fputc(entry->kind == CRUMB_ENTRY_LIST ? '[' : '{', to);
        for (const struct crumb_entry *child = entry->first; child != NULL; child = child->next) {
            write_entry(to, child);
            fputs(child->next != NULL ? ", " : "", to);
        }
        fputc(entry->kind == CRUMB_ENTRY_LIST ? ']' : '}', to);
    }
}

/* The last tier takes the routers that are left, so it needs no list. */
static void write_graph_tier(FILE *to, const struct crumb_scenario *scenario, unsigned tier)
{
    const struct crumb_topology *graph = scenario->graph;
    bool lists = tier + 1 < scenario->tier_count;
    uint32_t count = 0;
    for (uint32_t node = 1; node <= graph->routers; node++) {
        if (graph->sites[node].tier != tier)
            continue;
        if (count++ == 0)
            fprintf(to, "  - users: %s\n", graph->sites[node].has_users ? "true" : "false");
        if (lists) {
            fputs(count == 1 ? "    nodes: [" : ", ", to);
            write_text(to, graph->labels[node]);
        }
    }
    fputs(lists ? "]\n" : "", to);
}

char *crumb_plan_scenario_file(const struct crumb_plan *plan, const struct crumb_entry *root)
{
    static const char *const copied[] = {"seed",     "requests", "warm_up", "workload",
                                         "topology", "links",    "origin",  "origins"};
    char *text;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    if (to == NULL)
        return NULL;
    fputs("# The planned network. `crumb lab` or `crumb sim` on this file verifies the plan.\n",
          to);
    for (size_t i = 0; i < CRUMB_LENGTH(copied); i++) {
        const struct crumb_entry *entry = crumb_entry_find(root, copied[i]);
        if (entry == NULL)
            continue;
        write_entry(to, entry);
        fputc('\n', to);
    }
    fputs("tiers:\n", to);
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        if (plan->scenario.graph != NULL)
            write_graph_tier(to, &plan->scenario, i);
        else
            fprintf(to, "  - domains: %u\n    routers: %u\n", tier->domains, tier->routers);
        write_settings(to, "    ", tier, &tier->store);
    }
    return finish(to, &text);
}
