/* `crumb plan` */
#include "tools/study/plan/disk/disks.h"
#include "tools/study/plan/graph/groups.h"
#include "tools/study/plan/output/files.h"
#include "tools/study/plan/search/brief.h"
#include "tools/study/report/disk.h"
#include "tools/study/report/print.h"
#include "tools/study/report/trace.h"
#include "tools/study/scenario_file/read.h"
#include "tools/study/topology/topology.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define DEFAULT_OBJECT_BYTES 1024
#define PROGRESS_NS (2 * CRUMB_SECOND)

struct request {
    const char *path, *folder;
    const char *values[CRUMB_TARGET_KEYS];
    bool json;
};

struct result {
    struct crumb_target target;
    struct crumb_plan plan;
    char *files[CRUMB_MAX_PLAN_TIERS + 1]; /* each tier's router file, and then the scenario */
};

struct progress {
    uint64_t shown_ns;
    unsigned tried;
};

static void show_progress(void *context)
{
    struct progress *progress = context;
    progress->tried++;
    if (crumb_now_ns() - progress->shown_ns < PROGRESS_NS)
        return;
    progress->shown_ns = crumb_now_ns();
    fprintf(stderr, "Planning: trying setting %u\n", progress->tried);
}

static struct crumb_string figure_of(const struct result *result)
{
    const struct crumb_report *expected = &result->plan.expected;
    if (result->target.origin_load > 0)
        return crumb_sprintf("an origin load of %.6g requests/s", expected->origin_load);
    if (!crumb_target_is_time(&result->target))
        return crumb_sprintf("a hit rate of %.4f", crumb_report_hit_rate(expected));
    if (expected->origin_overloaded)
        return crumb_sprintf("an overloaded origin");
    return crumb_sprintf(
        "a mean time of %s",
        crumb_duration_format((uint64_t)fmin(expected->mean_time * CRUMB_SECOND, 0x1p63)).text);
}

/* Comments and documents, so that the plan for one tier is a router file as it stands. */
static void print_plan(const struct result *result)
{
    const struct crumb_plan *plan = &result->plan;
    printf("# %s %s, with %s of store in all: %" PRIu64 " objects of %s.\n",
           plan->reached ? "This plan gives" : "The target is out of reach. The best plan gives",
           figure_of(result).text, crumb_size_format(plan->memory_bytes).text, plan->objects,
           crumb_size_format(result->target.object_bytes).text);
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        printf("# Tier %u: %u x %s, and answers %.1f%% of requests.\n", i + 1,
               crumb_tier_routers(tier), crumb_size_format(plan->stores[i].size_bytes).text,
               100 * crumb_tier_share(&plan->expected.tiers[i]));
        if (crumb_has_disk(&plan->stores[i].disk))
            printf("# Each has a disk of %s too, and the disks answer %.1f%%.\n",
                   crumb_size_format(plan->stores[i].disk.size_bytes).text,
                   100 * plan->expected.tiers[i].disk_hit_rate);
    }
    for (unsigned i = 0; i < plan->scenario.tier_count; i++)
        printf("%s\n%s", i > 0 ? "---" : "", result->files[i]);
}

static json_t *tier_json(const struct result *result, unsigned index)
{
    const struct crumb_plan *plan = &result->plan;
    const struct crumb_tier *tier = &plan->scenario.tiers[index];
    json_t *json = json_pack("{sI sI sI si ss}", "routers", (json_int_t)crumb_tier_routers(tier),
                             "objects", (json_int_t)plan->stores[index].objects, "size",
                             (json_int_t)plan->stores[index].size_bytes, "hops",
                             (int)CRUMB_MIN(tier->search.hops, CRUMB_MAX_HOPS), "router_file",
                             result->files[index]);
    if (crumb_has_disk(&tier->store.disk))
        json_object_set_new(json, "disk",
                            json_pack("{sI sI}", "objects", (json_int_t)tier->store.disk.objects,
                                      "size", (json_int_t)plan->stores[index].disk.size_bytes));
    if (tier->search.kind != CRUMB_SEARCH_NONE)
        json_object_set_new(json, "time", json_real((double)tier->search.time_ns / CRUMB_SECOND));
    if (tier->policy.kind == CRUMB_POLICY_TTL)
        json_object_set_new(json, "ttl", json_real(1 / tier->policy.rate));
    const struct crumb_topology *graph = plan->scenario.graph;
    if (graph != NULL)
        json_object_set_new(json, "nodes", json_array());
    for (uint32_t node = 1; graph != NULL && node <= graph->routers; node++) {
        if (graph->sites[node].tier == index)
            json_array_append_new(json_object_get(json, "nodes"), json_string(graph->labels[node]));
    }
    if (tier->policy.kind == CRUMB_POLICY_COUNTER)
        json_object_update_new(json, json_pack("{si si sf}", "upper", (int)tier->policy.upper,
                                               "lower", (int)tier->policy.lower, "rate",
                                               plan->prediction.tiers[index].rate));
    return json;
}

static json_t *plan_json(const struct result *result)
{
    const struct crumb_plan *plan = &result->plan;
    json_t *tiers = json_array();
    for (unsigned i = 0; i < plan->scenario.tier_count; i++)
        json_array_append_new(tiers, tier_json(result, i));
    return json_pack("{sb sb ss? sI sI so so ss}", "reached", plan->reached, "simulated",
                     plan->is_simulated, "reason", plan->reached ? NULL : plan->reason.text,
                     "memory", (json_int_t)plan->memory_bytes, "objects", (json_int_t)plan->objects,
                     "expected", crumb_report_json(&plan->expected), "tiers", tiers,
                     "scenario_file", result->files[plan->scenario.tier_count]);
}

static struct crumb_string file_name(const struct result *result, unsigned index)
{
    return index < result->plan.scenario.tier_count ? crumb_sprintf("tier%u.yaml", index + 1)
                                                    : crumb_sprintf("planned.yaml");
}

static bool write_file(int folder, const char *name, const char *text)
{
    int file = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool written = file >= 0 && dprintf(file, "%s", text) >= 0;
    return file >= 0 && close(file) == 0 && written;
}

/* A router file may have been given its addresses since, so none is replaced. */
static bool write_files(const struct result *result, const char *path, struct crumb_error *error)
{
    unsigned tiers = result->plan.scenario.tier_count;
    int folder =
        mkdir(path, 0777) == 0 || errno == EEXIST ? open(path, O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder < 0)
        return crumb_reject(error, "cannot make the folder %s: %s", path, strerror(errno));
    bool written = true;
    for (unsigned i = 0; i <= tiers && written; i++)
        written = faccessat(folder, file_name(result, i).text, F_OK, 0) != 0 ||
                  crumb_reject(error, "%s already has a %s; remove it, or name another folder",
                               path, file_name(result, i).text);
    for (unsigned i = 0; i <= tiers && written; i++)
        written = write_file(folder, file_name(result, i).text, result->files[i]) ||
                  crumb_fail(error, "cannot write %s in %s: %s", file_name(result, i).text, path,
                             strerror(errno));
    close(folder);
    if (written)
        fprintf(stderr, "Wrote the router files to %s. To verify: crumb %s %s/%s\n", path,
                crumb_scenario_has_disk(&result->plan.scenario) ||
                        crumb_plans_in_bytes(&result->plan.scenario)
                    ? "sim"
                    : "lab",
                path, file_name(result, tiers).text);
    return written;
}

static bool deliver(const struct request *request, const struct crumb_entry *root,
                    struct result *result, struct crumb_error *error)
{
    const struct crumb_plan *plan = &result->plan;
    for (unsigned i = 0; i <= plan->scenario.tier_count; i++) {
        result->files[i] = i < plan->scenario.tier_count
                               ? crumb_plan_router_file(plan, i, result->target.object_bytes)
                               : crumb_plan_scenario_file(plan, root);
        if (result->files[i] == NULL)
            return crumb_fail(error, "not enough memory for the plan");
    }
    if (!request->json)
        print_plan(result);
    else if (!crumb_print_json(crumb_with_trace(plan_json(result), plan->scenario.workload.trace),
                               error))
        return false;
    crumb_warnings_print(&plan->expected.warnings);
    if (request->folder != NULL && !write_files(result, request->folder, error))
        return false;
    return plan->reached || crumb_fail(error, "the target is out of reach; the best is %s: %s",
                                       figure_of(result).text, plan->reason.text);
}

/* A flag replaces the file's key, and whichever of the file's keys it would clash with. */
static bool read_target(const struct request *request, const struct crumb_flag *flags,
                        const struct crumb_entry *root, struct crumb_target *target,
                        struct crumb_error *error)
{
    if (!crumb_target_read(root, target, error))
        return false;
    const char *const *values = request->values;
    int figures = !!values[CRUMB_TARGET_HIT_RATE] + !!values[CRUMB_TARGET_ORIGIN_LOAD] +
                  !!values[CRUMB_TARGET_MEAN_TIME];
    int budgets = !!values[CRUMB_TARGET_MEMORY] + !!values[CRUMB_TARGET_OBJECTS];
    if (figures > 1 || budgets > 1)
        return crumb_reject(error, "give at most one of --hit-rate, --origin-load and --mean-time, "
                                   "and one of --memory and --objects");
    if (figures > 0 || values[CRUMB_TARGET_GOAL] != NULL) {
        target->hit_rate = target->origin_load = 0;
        target->mean_time_ns = 0;
    }
    if (budgets > 0)
        target->memory_bytes = target->objects = 0;
    struct crumb_key keys[CRUMB_TARGET_KEYS];
    crumb_target_keys(target, keys);
    for (size_t i = 0; i < CRUMB_TARGET_KEYS; i++) {
        if (values[i] != NULL &&
            !crumb_value_parse(&keys[i].value, flags[i].name, values[i], error))
            return false;
    }
    return crumb_target_has_figure(target) || crumb_target_has_budget(target) ||
           target->goal == CRUMB_PLAN_MEAN_TIME ||
           crumb_entry_reject(root, error,
                              "there is no target; add `target: {hit_rate: 0.8}` or "
                              "`target: {memory: 1GiB}`, or a flag such as --hit-rate 0.8");
}

/* Stores in bytes are planned in objects of the trace's mean size, rounded up so that all fit. */
static bool make_plan(struct crumb_scenario *scenario, struct result *result,
                      struct crumb_error *error)
{
    struct crumb_target *target = &result->target;
    const struct crumb_workload_config *workload = &scenario->workload;
    bool in_bytes = crumb_plans_in_bytes(scenario);
    bool ignores_sizes = workload->sizes != NULL && !in_bytes && target->object_bytes == 0;
    if (in_bytes && target->object_bytes != 0)
        return crumb_reject(error, "a store with a size takes its objects' sizes from the trace; "
                                   "remove object_size from the target");
    if (in_bytes)
        target->object_bytes = workload->object_bytes + 1;
    else if (target->object_bytes == 0)
        target->object_bytes = workload->object_bytes != 0 && !ignores_sizes
                                   ? workload->object_bytes
                                   : DEFAULT_OBJECT_BYTES;
    struct progress progress = {.shown_ns = crumb_now_ns()};
    bool sizes_stores = crumb_target_has_figure(target) || crumb_target_has_budget(target);
    if ((sizes_stores && !crumb_split_tiers_by_load(scenario, error)) ||
        !crumb_plan_with_disks(scenario, target, show_progress, &progress, &result->plan, error))
        return false;
    if (ignores_sizes)
        crumb_warn(&result->plan.expected.warnings, "sizes",
                   "the plan takes each object for %s, and those of the trace have %s in the mean; "
                   "to plan in bytes, give the scenario's store any `size`",
                   crumb_size_format(target->object_bytes).text,
                   crumb_size_format(workload->object_bytes).text);
    return true;
}

static bool plan_file(const struct request *request, const struct crumb_flag *flags,
                      const struct crumb_entry *root, struct crumb_error *error)
{
    struct crumb_scenario scenario;
    struct result result = {0};
    if (!crumb_scenario_read(root, &scenario, error))
        return false;
    if (!request->json) /* standard output is a router file */
        crumb_trace_print(stderr, scenario.workload.trace);
    bool done = read_target(request, flags, root, &result.target, error) &&
                make_plan(&scenario, &result, error) && deliver(request, root, &result, error);
    for (size_t i = 0; i < CRUMB_LENGTH(result.files); i++)
        free(result.files[i]);
    crumb_scenario_free(&scenario);
    return done;
}

bool crumb_plan_main(int argc, char **argv, struct crumb_error *error)
{
    struct request request = {0};
    const char **values = request.values;
    const struct crumb_flag flags[] = {
        {"--hit-rate", "SHARE", CRUMB_TEXT(&values[CRUMB_TARGET_HIT_RATE]),
         "Reach this hit rate, such as 0.8"},
        {"--origin-load", "RATE", CRUMB_TEXT(&values[CRUMB_TARGET_ORIGIN_LOAD]),
         "Or leave the origin this many requests a second"},
        {"--mean-time", "TIME", CRUMB_TEXT(&values[CRUMB_TARGET_MEAN_TIME]),
         "Or reach this mean time"},
        {"--memory", "SIZE", CRUMB_TEXT(&values[CRUMB_TARGET_MEMORY]),
         "The budget for all stores together"},
        {"--objects", "N", CRUMB_TEXT(&values[CRUMB_TARGET_OBJECTS]), "Or that budget in objects"},
        {"--object-size", "SIZE", CRUMB_TEXT(&values[CRUMB_TARGET_OBJECT_SIZE]),
         "Of one Data packet (default 1KiB)"},
        {"--max-hops", "N", CRUMB_TEXT(&values[CRUMB_TARGET_MAX_HOPS]),
         "The longest walk (default 8)"},
        {"--disk-reads", "RATE", CRUMB_TEXT(&values[CRUMB_TARGET_DISK_READS]),
         "Also size a disk for each router, that can do this many reads a second"},
        {"--goal", "GOAL", CRUMB_TEXT(&values[CRUMB_TARGET_GOAL]),
         "With no figure, what to make best: hit_rate (default) or mean_time"},
        {"-o, --output", "FOLDER", CRUMB_TEXT(&request.folder),
         "Write each tier's router file there, and a scenario to verify with"},
        {"--json", NULL, CRUMB_BOOL(&request.json), "Print the plan as JSON"},
        {"FILE", NULL, CRUMB_TEXT(&request.path), "A scenario file: see planning.md in the manual"},
    };
    const struct crumb_usage usage = {
        "plan",
        "Finds each tier's thresholds, decay rate or ttl, walk and store size: those that reach a\n"
        "target with the least memory, or do best within a budget. The target is in the file's\n"
        "`target` section, or in the flags. With --goal mean_time alone, it tunes only the walks.",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    struct crumb_document *document = crumb_document_load(request.path, error);
    bool done =
        document != NULL && plan_file(&request, flags, crumb_document_root(document), error);
    crumb_document_free(document);
    return done;
}
