#include "files.h"
#include "tools/study/trace/trace.h"

#include <inttypes.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>

static void write_policy(FILE *to, const struct crumb_policy_config *policy)
{
    if (policy->kind == CRUMB_POLICY_LRU) {
        fputs("policy: {kind: lru}\n", to);
        return;
    }
    fprintf(to, "policy: {kind: counter, upper: %u, lower: %u, cap: %u, decay: %s, rate: %s}\n",
            policy->upper, policy->lower, policy->cap,
            policy->decay == CRUMB_DECAY_PERIODIC ? "periodic" : "exponential",
            policy->auto_rate ? "auto" : crumb_sprintf("%.6g", policy->rate).text);
}

static void write_search(FILE *to, const struct crumb_search_config *search)
{
    if (search->kind == CRUMB_SEARCH_NONE) {
        fputs("search: {kind: none}\n", to);
        return;
    }
    fprintf(to, "search: {kind: walk, hops: %u, time: %" PRIu64 "ms, revisit: false", search->hops,
            search->time_ns / CRUMB_MS);
    if (search->jump_rate > 0)
        fprintf(to, ", jump_rate: %.15g", search->jump_rate);
    fputs("}\n", to);
}

/* Only a router's has a size in bytes, and needs a folder. */
static void write_disk(FILE *to, const struct crumb_disk_config *disk)
{
    fputs(", disk: {", to);
    if (disk->size_bytes != 0)
        fprintf(to, "path: /var/cache/crumb, size: %" PRIu64 ", ", disk->size_bytes);
    fprintf(to, "objects: %" PRIu64, disk->objects);
    if (disk->upper != 0)
        fprintf(to, ", upper: %" PRIu64, disk->upper);
    fputc('}', to);
}

static void write_store(FILE *to, const struct crumb_store_config *store)
{
    fputs("store: {", to);
    if (store->size_bytes != 0)
        fprintf(to, "size: %" PRIu64 ", ", store->size_bytes);
    fprintf(to, "objects: %" PRIu64, store->objects);
    if (store->counters != 0)
        fprintf(to, ", counters: %" PRIu64, store->counters);
    if (crumb_has_disk(&store->disk))
        write_disk(to, &store->disk);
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

char *crumb_plan_router_file(const struct crumb_plan *plan, unsigned tier)
{
    const struct crumb_tier *settings = &plan->scenario.tiers[tier];
    char *text;
    size_t size;
    FILE *to = open_memstream(&text, &size);
    if (to == NULL)
        return NULL;
    fprintf(to, "# For each router of tier %u. Add its `listen`%s and `routes` to %s.\n", tier + 1,
            settings->search.kind != CRUMB_SEARCH_NONE ? ", `domain.peers`" : "",
            tier + 1 < plan->scenario.tier_count ? crumb_sprintf("tier %u", tier + 2).text
                                                 : "the origin");
    write_settings(to, "", settings, &plan->stores[tier]);
    return finish(to, &text);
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

/* The sections that are copied hold no lists, and are at most two maps deep. */
// NOLINTNEXTLINE(misc-no-recursion)
static void write_entry(FILE *to, const struct crumb_entry *entry, const struct crumb_trace *trace)
{
    fprintf(to, "%s: ", entry->key);
    if (trace != NULL && strcmp(entry->key, "trace") == 0) {
        char *path = realpath(trace->path, NULL); /* the new file may go to another folder */
        write_text(to, path != NULL ? path : trace->path);
        free(path);
    } else if (entry->kind == CRUMB_ENTRY_TEXT) {
        write_text(to, entry->text);
    } else {
        fputc('{', to);
        for (const struct crumb_entry *child = entry->first; child != NULL; child = child->next) {
            write_entry(to, child, trace);
            fputs(child->next != NULL ? ", " : "", to);
        }
        fputc('}', to);
    }
}

char *crumb_plan_scenario_file(const struct crumb_plan *plan, const struct crumb_entry *root)
{
    static const char *const copied[] = {"seed",     "requests", "warm_up",
                                         "workload", "links",    "origin"};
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
        write_entry(to, entry, plan->scenario.workload.trace);
        fputc('\n', to);
    }
    fputs("tiers:\n", to);
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        fprintf(to, "  - domains: %u\n    routers: %u\n", tier->domains, tier->routers);
        write_settings(to, "    ", tier, &tier->store);
    }
    return finish(to, &text);
}
