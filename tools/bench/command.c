#include "bench.h"
#include "tools/bench/ring/dut.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/router/eal.h>

#include <stdio.h>

/* The flags that a case takes, besides --payload, --runs and --json. */
enum { NAMES = 1, WORKERS = 2, STORE = 4, TIME = 8, OTHER = 16, EAL = 32 };

static const struct bench_case {
    const char *name;
    const char *summary;
    unsigned takes;
    bool (*measure)(struct crumb_bench *bench, struct crumb_error *error);
    bool (*main)(int argc, char **argv, struct crumb_error *error);
} cases[] = {
    {"hit", "Hits over net_ring, beside a stateless responder", NAMES | WORKERS | TIME | EAL,
     crumb_bench_hit, NULL},
    {"miss", "Interest up, Data down, stored with an eviction", STORE | TIME | EAL,
     crumb_bench_miss, NULL},
    {"search", "Walker steps on the control thread", TIME | EAL, crumb_bench_search, NULL},
    {"latency", "Median, p99 and p99.9 of hits at half load", NAMES | TIME | EAL,
     crumb_bench_latency, NULL},
    {"memory", "Memory for each stored object", STORE | EAL, crumb_bench_memory, NULL},
    {"udp", "Hits over kernel UDP from another process", NAMES | TIME | OTHER, crumb_bench_udp,
     NULL},
    {"overload", "Goodput at twice the rate that the router can serve", NAMES | TIME,
     crumb_bench_overload, NULL},
    {"pcap", "Write Interests for a generator such as Pktgen to replay", 0, NULL,
     crumb_bench_pcap_main},
    {"origin", "Answer those Interests, as the origin behind a router", 0, NULL,
     crumb_bench_origin_main},
};

static bool parse_flags(const struct bench_case *chosen, int argc, char **argv,
                        struct crumb_bench *bench, bool *json, struct crumb_rest *eal,
                        struct crumb_error *error)
{
    const struct {
        unsigned group;
        struct crumb_flag flag;
    } all[] = {
        {NAMES, {"--names", "N", CRUMB_INTEGER(&bench->names, 1, 1e8), "Names, all in the store"}},
        {NAMES, {"--zipf", "S", CRUMB_NUMBER(&bench->zipf, 0, 10), "Exponent of their popularity"}},
        {NAMES, {"--hot", "SHARE", CRUMB_NUMBER(&bench->hot, 0, 1), "Requests for one hot name"}},
        {0,
         {"--payload", "BYTES",
          CRUMB_INTEGER(&bench->payload_bytes, CRUMB_BENCH_LEAST_PAYLOAD, CRUMB_BENCH_MOST_PAYLOAD),
          "Content of each Data"}},
        {WORKERS,
         {"--workers", "N", CRUMB_INTEGER(&bench->workers, 1, CRUMB_BENCH_MAX_WORKERS),
          "Workers, each with a generator on its core"}},
        {STORE,
         {"--store", "SIZE", CRUMB_SIZE(&bench->store_bytes, 1 << 20, UINT64_C(64) << 30),
          "Size of the store"}},
        {OTHER, {"--other", "URI", CRUMB_TEXT(&bench->other), "Another forwarder to measure too"}},
        {OTHER, {"--origin", "URI", CRUMB_TEXT(&bench->origin), "Where it routes /bench to"}},
        {0, {"--runs", "N", CRUMB_INTEGER(&bench->runs, 1, CRUMB_MAX_RUNS), "Runs"}},
        {TIME,
         {"--time", "TIME", CRUMB_DURATION(&bench->time_ns, CRUMB_MS, 60 * CRUMB_SECOND),
          "Length of each side of a run"}},
        {0, {"--json", NULL, CRUMB_BOOL(json), "Print JSON"}},
    };
    struct crumb_flag flags[CRUMB_LENGTH(all)];
    struct crumb_string command = crumb_sprintf("bench %s", chosen->name);
    struct crumb_usage usage = {command.text, chosen->summary, flags, 0,
                                (chosen->takes & EAL) != 0 ? eal : NULL};
    for (size_t i = 0; i < CRUMB_LENGTH(all); i++) {
        if ((all[i].group & ~chosen->takes) == 0)
            flags[usage.flag_count++] = all[i].flag;
    }
    return crumb_flags_parse(&usage, argc, argv, error);
}

static bool measure(const struct bench_case *chosen, int argc, char **argv,
                    struct crumb_error *error)
{
    bool over_ring = (chosen->takes & EAL) != 0;
    struct crumb_bench bench = {
        /* Over UDP, few enough for the default store of another forwarder. */
        .names = over_ring ? 1000000 : 50000,
        .zipf = 0.8,
        .payload_bytes = 100,
        .workers = 1,
        .runs = 5,
        .time_ns = CRUMB_SECOND,
        .store_bytes = 256 << 20,
    };
    bool json = false;
    struct crumb_rest rest = {0};
    if (!parse_flags(chosen, argc, argv, &bench, &json, &rest, error))
        return false;
    struct crumb_eal_options options = {crumb_dut_eal_bytes(&bench), .arguments = rest.at,
                                        .argument_count = rest.count};
    struct crumb_eal *eal = over_ring ? crumb_eal_start(&options, error) : NULL;
    if (over_ring && eal == NULL)
        return false;
    bool good = chosen->measure(&bench, error) &&
                crumb_figures_print(&bench.figures, chosen->name, json, error);
    if (eal != NULL)
        crumb_eal_stop(eal);
    return good;
}

bool crumb_bench_main(int argc, char **argv, struct crumb_error *error)
{
    const char *name = argc > 1 ? argv[1] : "";
    struct crumb_suggestion suggestion = {.wrong = name};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        if (strcmp(name, cases[i].name) == 0)
            return cases[i].main != NULL ? cases[i].main(argc - 1, argv + 1, error)
                                         : measure(&cases[i], argc - 1, argv + 1, error);
        crumb_suggestion_add(&suggestion, cases[i].name);
    }
    if (strcmp(name, "--help") != 0 && strcmp(name, "-h") != 0)
        return crumb_reject(error, "bench needs a case, not \"%s\"; %s", name,
                            crumb_suggestion_format(&suggestion).text);
    puts("Usage: crumb bench CASE [FLAGS]\n\nMeasures Crumb beside a baseline in the same run, and "
         "checks the replies.\n\nCases:");
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++)
        printf("  %-9s %s\n", cases[i].name, cases[i].summary);
    puts("\n`crumb bench CASE --help` gives its flags.");
    return true;
}
