/* `crumb demo` */
#include "serve.h"
#include "tools/study/lab/lab.h"
#include "tools/study/model/model.h"
#include "tools/study/report/print.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>

#include <inttypes.h>
#include <stdio.h>

#define ROW "%-40s %9s %10s\n"

static struct crumb_scenario demo_scenario(void)
{
    const struct crumb_policy_config policy = {.upper = 2, .cap = 16, .rate = 1};
    const struct crumb_search_config walk = {
        .kind = CRUMB_SEARCH_WALK, .hops = 2, .time_ns = CRUMB_UNLIMITED_TIME};
    return (struct crumb_scenario){
        .seed = 1,
        .requests = 400000,
        .warm_up_ns = CRUMB_NEVER,
        .workload = {.names = 10000, .zipf = 0.8, .rate = 1500},
        .tiers = {{.domains = 2, .routers = 4, .policy = policy, .search = walk},
                  {.domains = 1, .routers = 2, .policy = policy, .search = walk}},
        .tier_count = 2,
    };
}

static void print_network(const struct crumb_scenario *scenario)
{
    const struct crumb_tier *edge = &scenario->tiers[0], *core = &scenario->tiers[1];
    printf("users -> edge tier (%u domains of %u routers) -> core tier (%u routers) -> origin\n\n",
           edge->domains, edge->routers, crumb_tier_routers(core));
    printf(
        "Users ask for %u names, some far more often than others (Zipf %g). A router keeps\n"
        "what is asked for often. On a miss it asks up to %u peers in its domain, then goes up.\n"
        "Sending %" PRIu64 " requests through real routers, after a warm-up...\n\n",
        scenario->workload.names, scenario->workload.zipf, edge->search.hops, scenario->requests);
    fflush(stdout);
}

static void print_shares(const char *label, double measured, double predicted)
{
    printf(ROW, label, crumb_sprintf("%.1f%%", 100 * measured).text,
           crumb_sprintf("%.1f%%", 100 * predicted).text);
}

static void print_table(const struct crumb_scenario *scenario, const struct crumb_report *measured,
                        const struct crumb_report *predicted)
{
    printf(ROW, "Share of requests", "Measured", "Predicted");
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        const struct crumb_tier_report *found = &measured->tiers[i],
                                       *expected = &predicted->tiers[i];
        print_shares(i == 0 ? "Hit rate of tier 1 (edge)" : "Hit rate of tier 2 (core)",
                     crumb_tier_share(found), crumb_tier_share(expected));
        print_shares("  in the router's own store", found->local_hit_rate,
                     expected->local_hit_rate);
        print_shares("  in a peer's store", found->search_hit_rate, expected->search_hit_rate);
    }
    print_shares("Load left for the origin", measured->origin_share, predicted->origin_share);
    printf("\nThe origin serves %.0f of the users' %.0f requests a second.\n"
           "For a network of your own, give a scenario file to `crumb model` and `crumb lab`.\n",
           measured->origin_load, crumb_scenario_rate(scenario));
}

static bool report(const struct crumb_scenario *scenario, const struct crumb_report *measured,
                   const struct crumb_report *predicted, bool json, struct crumb_error *error)
{
    if (json)
        return crumb_print_json(json_pack("{so so}", "measured", crumb_report_json(measured),
                                          "predicted", crumb_report_json(predicted)),
                                error);
    print_table(scenario, measured, predicted);
    return true;
}

bool crumb_demo_main(int argc, char **argv, struct crumb_error *error)
{
    bool json = false, serve = false;
    const char *address = CRUMB_DEFAULT_HTTP;
    const struct crumb_flag flags[] = {
        {"--json", NULL, CRUMB_BOOL(&json), "Print both reports as JSON"},
        {"--serve", NULL, CRUMB_BOOL(&serve),
         "Then keep it running, and serve one router's live page"},
        {"--http", "ADDRESS:PORT", CRUMB_TEXT(&address), "With --serve: where"},
    };
    const struct crumb_usage usage = {
        "demo",
        "Runs a small two-tier network of real routers, and prints its hit rates beside\n"
        "those that the model predicts. It needs no root, huge pages or NIC.",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    struct crumb_address http;
    if (!crumb_http_address_parse(address, &http))
        return crumb_reject(error,
                            "--http is \"%.80s\", but must be an address and a port, such as %s",
                            address, CRUMB_DEFAULT_HTTP);
    if (!serve && strcmp(address, CRUMB_DEFAULT_HTTP) != 0)
        return crumb_reject(error, "--http goes with --serve; add that");
    struct crumb_scenario scenario = demo_scenario();
    if (!json)
        print_network(&scenario);
    struct crumb_prediction prediction;
    if (!crumb_predict(&scenario, &prediction, error))
        return false;
    if (serve)
        crumb_signals_hold();
    struct crumb_network network;
    struct crumb_report measured;
    bool good = crumb_lab_measure(&network, &scenario, serve, &measured, error) &&
                report(&scenario, &measured, &prediction.report, json, error) &&
                (!serve || crumb_demo_serve(&network, &http, error));
    crumb_network_close(&network);
    return good;
}
