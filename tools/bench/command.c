#include "bench.h"
#include "tools/bench/disk/disk.h"
#include "tools/bench/ring/dut.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/router/eal.h>

#include <stdio.h>

/* The flags that a case takes, besides --payload, --runs and --json. */
enum {
    NAMES = 1,
    WORKERS = 2,
    STORE = 4,
    TIME = 8,
    OTHER = 16,
    EAL = 32,
    FORMS = 64,
    MIX = 128,
    GUARD = 256
};

static const struct bench_case {
    const char *name;
    const char *summary;
    unsigned takes;
    bool (*measure)(struct crumb_bench *bench, struct crumb_error *error);
    bool (*main)(int argc, char **argv, struct crumb_error *error);
} cases[] = {
    {"mix", "Hits and misses as a cache in service has them, beside a stateless responder",
     NAMES | MIX | FORMS | GUARD | WORKERS | TIME | EAL, crumb_bench_requests, NULL},
    {"hit", "Hits over net_ring, beside a stateless responder",
     NAMES | FORMS | GUARD | WORKERS | TIME | EAL, crumb_bench_requests, NULL},
    {"miss", "Interest up, Data down, stored with an eviction", STORE | GUARD | TIME | EAL,
     crumb_bench_miss, NULL},
    {"memif", "Hits and the mix through a running router over memif, beside dpdk-testpmd",
     NAMES | MIX | GUARD | TIME, crumb_bench_memif, NULL},
    {"search", "Walker steps on the control thread", GUARD | TIME | EAL, crumb_bench_search, NULL},
    {"latency", "Median, p99 and p99.9 of hits at half load", NAMES | GUARD | TIME | EAL,
     crumb_bench_latency, NULL},
    {"memory", "Memory for each stored object", STORE | EAL, crumb_bench_memory, NULL},
    {"udp", "Hits over kernel UDP from another process", NAMES | TIME | OTHER, crumb_bench_udp,
     NULL},
    {"overload", "Goodput at twice the rate that the router can serve", NAMES | TIME,
     crumb_bench_overload, NULL},
    {"disk", "Hits from the disk beside fio, and a restart", 0, NULL, crumb_bench_disk_main},
    {"pcap", "Write Interests for a generator such as Pktgen to replay", 0, NULL,
     crumb_bench_pcap_main},
    {"origin", "Answer those Interests, as the origin behind a router", 0, NULL,
     crumb_bench_origin_main},
};

/* The flags that do not map straight to a setting. */
struct choices {
    bool ipv6, ether, json;
    uint32_t vlan;
    unsigned guard_is_off;
};

static bool apply(const struct choices *choices, struct crumb_bench *bench,
                  struct crumb_error *error)
{
    if (choices->ether && (choices->ipv6 || bench->domain || bench->producer))
        return crumb_reject(
            error,
            "--ether has no IP addresses, so it does not go with --ipv6, --domain or --producer");
    if ((bench->senders & (bench->senders - 1)) != 0)
        return crumb_reject(error, "--senders must be a power of two, such as 4096");
    if (bench->payload_bytes + bench->name_bytes >
        CRUMB_BENCH_MOST_PAYLOAD + CRUMB_BENCH_NAME_BYTES)
        return crumb_reject(
            error, "--payload and --name-bytes are too much for one packet; lower one of them");
    bench->framing.kind = choices->ether ? CRUMB_FACE_ETHER : CRUMB_FACE_UDP4;
    if (choices->ipv6)
        bench->framing.kind = CRUMB_FACE_UDP6;
    bench->framing.vlan = (uint16_t)choices->vlan;
    bench->guard_is_off = choices->guard_is_off != 0;
    return true;
}

static bool parse_flags(const struct bench_case *chosen, int argc, char **argv,
                        struct crumb_bench *bench, struct choices *choices, struct crumb_rest *eal,
                        struct crumb_error *error)
{
    const struct {
        unsigned group;
        struct crumb_flag flag;
    } all[] = {
        {NAMES, {"--names", "N", CRUMB_INTEGER(&bench->names, 1, 1e8), "Names that are asked for"}},
        {NAMES, {"--zipf", "S", CRUMB_NUMBER(&bench->zipf, 0, 10), "Exponent of their popularity"}},
        {NAMES, {"--hot", "SHARE", CRUMB_NUMBER(&bench->hot, 0, 1), "Requests for one hot name"}},
        {0,
         {"--payload", "BYTES",
          CRUMB_INTEGER(&bench->payload_bytes, CRUMB_BENCH_LEAST_PAYLOAD, CRUMB_BENCH_MOST_PAYLOAD),
          "Content of each Data"}},
        {MIX,
         {"--objects", "N", CRUMB_INTEGER(&bench->objects, 1, 1e8),
          "Objects that the store holds"}},
        {MIX,
         {"--routes", "N", CRUMB_INTEGER(&bench->routes, 1, 4096),
          "Routes, which share the names"}},
        {MIX,
         {"--hold", "N", CRUMB_INTEGER(&bench->hold, 0, CRUMB_BENCH_MAX_HELD),
          "Interests that wait at the origin"}},
        {MIX | FORMS, {"--domain", NULL, CRUMB_BOOL(&bench->domain), "Start a walk at every miss"}},
        {FORMS,
         {"--name-bytes", "N",
          CRUMB_INTEGER(&bench->name_bytes, CRUMB_BENCH_NAME_BYTES, CRUMB_BENCH_MOST_NAME_BYTES),
          "Length of each name"}},
        {FORMS, {"--ipv6", NULL, CRUMB_BOOL(&choices->ipv6), "Use UDP over IPv6"}},
        {FORMS, {"--ether", NULL, CRUMB_BOOL(&choices->ether), "Use Ethernet faces"}},
        {FORMS, {"--vlan", "ID", CRUMB_INTEGER(&choices->vlan, 0, 4094), "Tag every frame"}},
        {FORMS,
         {"--token", NULL, CRUMB_BOOL(&bench->framing.token),
          "Send a PIT token with each request"}},
        {FORMS, {"--producer", NULL, CRUMB_BOOL(&bench->producer), "Register a producer first"}},
        {GUARD,
         {"--guard", "WORD", CRUMB_CHOICE(&choices->guard_is_off, "on", "off"),
          "The router's guard"}},
        {GUARD,
         {"--senders", "N", CRUMB_INTEGER(&bench->senders, 1, CRUMB_BENCH_MAX_SENDERS),
          "Addresses that requests come from"}},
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
        {0, {"--json", NULL, CRUMB_BOOL(&choices->json), "Print JSON"}},
    };
    struct crumb_flag flags[CRUMB_LENGTH(all)];
    struct crumb_string command = crumb_sprintf("bench %s", chosen->name);
    struct crumb_usage usage = {command.text, chosen->summary, flags, 0,
                                (chosen->takes & EAL) != 0 ? eal : NULL};
    for (size_t i = 0; i < CRUMB_LENGTH(all); i++) {
        if ((all[i].group & ~chosen->takes) == 0)
            flags[usage.flag_count++] = all[i].flag;
    }
    return crumb_flags_parse(&usage, argc, argv, error) && apply(choices, bench, error);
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
        .name_bytes = CRUMB_BENCH_NAME_BYTES,
        .senders = 4096,
        .routes = 1,
        .workers = 1,
        .runs = 5,
        .time_ns = CRUMB_SECOND,
        .store_bytes = 256 << 20,
    };
    if ((chosen->takes & MIX) != 0) {
        bench.names = 4000000;
        bench.objects = 400000;
        bench.payload_bytes = 1024;
        bench.routes = 1000;
        bench.hold = 8192;
    }
    struct choices choices = {0};
    struct crumb_rest rest = {0};
    if (!parse_flags(chosen, argc, argv, &bench, &choices, &rest, error))
        return false;
    struct crumb_eal_options options = {crumb_dut_eal_bytes(&bench), .arguments = rest.at,
                                        .argument_count = rest.count};
    struct crumb_eal *eal = over_ring ? crumb_eal_start(&options, error) : NULL;
    if (over_ring && eal == NULL)
        return false;
    bool good = chosen->measure(&bench, error) &&
                crumb_figures_print(&bench.figures, chosen->name, choices.json, error);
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
