/* `crumb curve` */
#include "picture.h"
#include "tools/study/commands/sweep/plot/svg.h"
#include "tools/study/report/trace.h"
#include "tools/study/scenario_file/read.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>
#include <crumb/config/yaml/document.h>

#include <inttypes.h>
#include <strings.h>

#define DEFAULT_POINTS 12

struct options {
    const char *path, *plot;
    uint32_t points;
    bool bytes, json, csv;
};

static const char *const keys[] = {"hit_rate", "lru_hit_rate", "byte_hit_rate",
                                   "lru_byte_hit_rate"};

/* In the order of `keys`. */
static double rate_of(const struct crumb_curve_point *point, size_t key)
{
    return (const double[]){point->policy.requests, point->lru.requests, point->policy.bytes,
                            point->lru.bytes}[key];
}

static const char *size_key(const struct crumb_curve *curve)
{
    return curve->in_bytes ? "size_bytes" : "objects";
}

static json_t *curve_json(const struct crumb_curve *curve, const struct crumb_scenario *scenario,
                          const char *policy)
{
    json_t *points = json_array();
    for (const struct crumb_curve_point *at = curve->points; at < curve->points + curve->count;
         at++) {
        json_t *point = json_pack("{sI}", size_key(curve), (json_int_t)at->size);
        for (size_t key = 0; key < CRUMB_LENGTH(keys); key++)
            json_object_set_new(point, keys[key],
                                isnan(rate_of(at, key)) ? json_null()
                                                        : json_real(rate_of(at, key)));
        json_array_append_new(points, point);
    }
    return crumb_with_trace(json_pack("{sI ss so}", "requests", (json_int_t)scenario->requests,
                                      "policy", policy, "points", points),
                            scenario->workload.trace);
}

static void print_csv(const struct crumb_curve *curve)
{
    printf("%s,%s,%s,%s,%s\n", size_key(curve), keys[0], keys[1], keys[2], keys[3]);
    for (const struct crumb_curve_point *at = curve->points; at < curve->points + curve->count;
         at++) {
        printf("%" PRIu64, at->size);
        for (size_t key = 0; key < CRUMB_LENGTH(keys); key++)
            printf(",%s",
                   isnan(rate_of(at, key)) ? "" : crumb_sprintf("%.9g", rate_of(at, key)).text);
        putchar('\n');
    }
}

static void print_table(const struct crumb_curve *curve, const char *policy)
{
    static const char *const heads[] = {"Hit rate", "With LRU", "Byte hits", "With LRU"};
    size_t columns = isnan(curve->points[0].lru.bytes) ? 2 : 4;
    printf("%12s", curve->in_bytes ? "Size" : "Objects");
    for (size_t key = 0; key < columns; key++)
        printf(" %10s", heads[key]);
    for (const struct crumb_curve_point *at = curve->points; at < curve->points + curve->count;
         at++) {
        if (!at->is_simulated)
            continue;
        printf("\n%12s", curve->in_bytes ? crumb_size_format(at->size).text
                                         : crumb_sprintf("%" PRIu64, at->size).text);
        for (size_t key = 0; key < columns; key++)
            printf(" %9.2f%%", 100 * rate_of(at, key));
    }
    printf("\nThe policy is %s. The last store has room for every name.\n", policy);
}

static bool answer(const struct crumb_scenario *scenario, const struct options *options,
                   struct crumb_error *error)
{
    static const char *const kinds[] = {"counter", "lru", "ttl", "static"};
    const struct crumb_tier *tier = &scenario->tiers[0];
    const char *policy = kinds[tier->policy.kind];
    struct crumb_curve curve;
    if (!crumb_curve_measure(scenario, options->bytes || tier->store.size_bytes != 0,
                             options->points, &curve, error))
        return false;
    if (!options->json)
        crumb_trace_print(options->csv ? stderr : stdout, scenario->workload.trace);
    if (options->csv)
        print_csv(&curve);
    else if (!options->json)
        print_table(&curve, policy);
    else if (!crumb_print_json(curve_json(&curve, scenario, policy), error))
        return false;
    return options->plot == NULL ||
           crumb_curve_draw(&curve, scenario->workload.trace->path, policy, options->plot, error);
}

/* A trace alone stands for a scenario that has nothing else. */
static struct crumb_document *load(const char *path, struct crumb_error *error)
{
    const char *ending = strrchr(path, '.');
    if (ending != NULL && (strcasecmp(ending, ".yaml") == 0 || strcasecmp(ending, ".yml") == 0))
        return crumb_document_load(path, error);
    struct crumb_document *document =
        crumb_document_parse("curve", crumb_text_bytes("seed: 1"), error);
    if (document == NULL || crumb_document_set(document, "workload.trace", path, error))
        return document;
    crumb_document_free(document);
    return NULL;
}

bool crumb_curve_main(int argc, char **argv, struct crumb_error *error)
{
    struct options options = {.points = DEFAULT_POINTS};
    const struct crumb_flag flags[] = {
        {"FILE", NULL, CRUMB_TEXT(&options.path),
         "A trace, or a .yaml scenario with one (see traces.md in the manual)"},
        {"--bytes", NULL, CRUMB_BOOL(&options.bytes), "Size the store in bytes, not in objects"},
        {"--points", "N", CRUMB_INTEGER(&options.points, 1, CRUMB_MAX_CURVE_POINTS),
         "At how many sizes to simulate the policy"},
        {"--plot", "FILE.svg", CRUMB_TEXT(&options.plot), "Draw the curve"},
        {"--json", NULL, CRUMB_BOOL(&options.json), "Print every size as JSON"},
        {"--csv", NULL, CRUMB_BOOL(&options.csv), "Or as CSV"},
    };
    const struct crumb_usage usage = {"curve",
                                      "Gives a trace's hit rate against the size of one store, "
                                      "from a single replay: that of LRU\n"
                                      "at every size, and that of the scenario's policy at some.",
                                      flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error) ||
        (options.plot != NULL && !crumb_svg_check_path(options.plot, error)))
        return false;
    if (options.json && options.csv)
        return crumb_reject(error, "--json and --csv are two forms of one report; choose one");
    struct crumb_document *document = load(options.path, error);
    struct crumb_scenario scenario;
    bool done =
        document != NULL && crumb_scenario_read(crumb_document_root(document), &scenario, error);
    if (done) {
        done = answer(&scenario, &options, error);
        crumb_scenario_free(&scenario);
    }
    crumb_document_free(document);
    return done;
}
