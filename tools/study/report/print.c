#include "print.h"
#include "disk.h"
#include "tools/study/topology/parts/origins.h"
#include "trace.h"

#include <stdio.h>

static json_t *margins_json(const struct crumb_report *report)
{
    const struct crumb_margins *margins = &report->margins;
    if (!margins->known)
        return json_null();
    json_t *tiers = json_array();
    for (unsigned i = 0; i < report->tier_count; i++)
        json_array_append_new(tiers,
                              json_pack("{sf sf}", "local_hit_rate", margins->local_hit_rate[i],
                                        "search_hit_rate", margins->search_hit_rate[i]));
    return json_pack("{sf so sf so}", "hit_rate", margins->hit_rate, "mean_time",
                     !crumb_report_has_time(report) ? json_null() : json_real(margins->mean_time),
                     "mean_hops", margins->mean_hops, "tiers", tiers);
}

static json_t *link_json(const struct crumb_link_report *link)
{
    if (link->share == 0)
        return json_null();
    return json_pack("{ss ss sf}", "from", link->from.text, "to", link->to.text, "share",
                     link->share);
}

static json_t *fullest_json(const struct crumb_fullest_link *link)
{
    if (link->utilisation == 0)
        return json_null();
    return json_pack("{ss ss sf sb}", "from", link->from.text, "to", link->to.text, "utilisation",
                     link->utilisation, "overloaded", link->overloaded);
}

static json_t *origin_shares_json(const struct crumb_report *report)
{
    json_t *shares = json_array();
    for (unsigned i = 0; i < CRUMB_MAX(report->origin_count, 1); i++)
        json_array_append_new(shares, json_real(crumb_report_origin_share(report, i)));
    return shares;
}

static json_t *capacity_json(double capacity)
{
    return capacity > 0 && isfinite(capacity) ? json_real(capacity) : json_null();
}

static json_t *levels_json(const struct crumb_level_report *levels)
{
    if (!levels->known)
        return json_null();
    return json_pack("{sf so}", "mean_hops", levels->mean_hops, "capacity",
                     capacity_json(levels->capacity));
}

json_t *crumb_warnings_json(const struct crumb_warnings *warnings)
{
    json_t *list = json_array();
    for (const struct crumb_warning *at = warnings->at; at < warnings->at + warnings->count; at++)
        json_array_append_new(list, json_pack("{ss ss}", "kind", at->kind, "text", at->text));
    return list;
}

json_t *crumb_report_json(const struct crumb_report *report)
{
    json_t *tiers = json_array();
    for (unsigned i = 0; i < report->tier_count; i++) {
        const struct crumb_tier_report *tier = &report->tiers[i];
        json_array_append_new(
            tiers, json_pack("{sf sf sf sf sf sf}", "local_hit_rate", tier->local_hit_rate,
                             "search_hit_rate", tier->search_hit_rate, "aggregated_rate",
                             tier->aggregated_rate, "stored", tier->stored, "disk_hit_rate",
                             tier->disk_hit_rate, "disk_stored", tier->disk_stored));
    }
    return json_pack(
        "{sI sf sf sf sb so sf so so so so so so so so so so}", "requests",
        (json_int_t)report->requests, "hit_rate", crumb_report_hit_rate(report), "origin_share",
        report->origin_share, "origin_load", report->origin_load, "origin_overloaded",
        report->origin_overloaded, "mean_time",
        !crumb_report_has_time(report) ? json_null() : json_real(report->mean_time), "mean_hops",
        report->mean_hops, "search_messages",
        isnan(report->search_messages) ? json_null() : json_real(report->search_messages),
        "busiest_link", link_json(&report->busiest_link), "capacity",
        capacity_json(report->capacity), "by_levels", levels_json(&report->by_levels), "tiers",
        tiers, "margins", margins_json(report), "byte_hit_rate",
        report->counts_bytes ? json_real(report->byte_hit_rate) : json_null(), "warnings",
        crumb_warnings_json(&report->warnings), "fullest_link", fullest_json(&report->fullest_link),
        "origin_shares", origin_shares_json(report));
}

static void print_tiers(const struct crumb_scenario *scenario, const struct crumb_report *report)
{
    const char *const heads[] = {"Tier",        "Domains",    "Routers each", "Local hits",
                                 "Search hits", "Aggregated", "Stored"};
    printf("%-4s %8s %13s %11s %12s %11s %11s\n", heads[0], heads[1], heads[2], heads[3], heads[4],
           heads[5], heads[6]);
    for (unsigned i = 0; i < report->tier_count; i++) {
        const struct crumb_tier_report *tier = &report->tiers[i];
        printf("%-4u %8u %13u %10.2f%% %11.2f%% %10.2f%% %11.1f\n", i + 1,
               scenario->tiers[i].domains, scenario->tiers[i].routers, 100 * tier->local_hit_rate,
               100 * tier->search_hit_rate, 100 * tier->aggregated_rate, tier->stored);
    }
    puts("Shares are of all user requests. Stored is the mean number of objects in a router.\n");
}

static struct crumb_string margin(const struct crumb_report *report, double value)
{
    return report->margins.known ? crumb_sprintf(" +/- %.2g", value) : (struct crumb_string){""};
}

static void print_time(const struct crumb_scenario *scenario, const struct crumb_report *report)
{
    if (report->origin_overloaded)
        printf("Mean time    none: the origin is overloaded, as it serves only %.10g requests/s\n",
               scenario->service_rate);
    else if (report->fullest_link.overloaded)
        puts("Mean time    none: a link is overloaded");
    else if (report->mean_time == 0)
        puts("Mean time    0, as no request meets a delay");
    else if (report->mean_time < 1)
        printf("Mean time    %.4g ms%s\n", 1000 * report->mean_time,
               margin(report, 1000 * report->margins.mean_time).text);
    else
        printf("Mean time    %.3f s%s\n", report->mean_time,
               margin(report, report->margins.mean_time).text);
}

static void print_graph(const struct crumb_scenario *scenario)
{
    const struct crumb_topology *graph = scenario->graph;
    if (graph->origins == NULL)
        printf("The origin is at %s, and the farthest of %u routers is at depth %u.\n",
               graph->labels[CRUMB_ORIGIN], graph->routers, crumb_longest_path(scenario));
    else
        printf("None of the %u routers is more than %u links from an origin.\n", graph->routers,
               crumb_longest_path(scenario));
    if (graph->dropped > 0)
        printf("%u more have no path to it, and are left out.\n", graph->dropped);
    if (graph->links.count > 0 && graph->links.mean.delay_ns > 0)
        printf("A link's delay is %.4g ms on average, and %.4g ms at most.\n",
               (double)graph->links.mean.delay_ns / CRUMB_MS,
               (double)graph->links.slowest.delay_ns / CRUMB_MS);
    if (graph->links.lacks_sizes)
        puts("The file's bandwidths are left out. They count once workload.object_size is set.");
    putchar('\n');
}

static void print_origins(const struct crumb_scenario *scenario, const struct crumb_report *report)
{
    printf("Origin load  %.2f%%, or %.1f of %.1f requests/s\n", 100 * report->origin_share,
           report->origin_load, crumb_scenario_rate(scenario));
    for (unsigned i = 0;
         scenario->graph != NULL && report->origin_count > 1 && i < report->origin_count; i++) {
        const struct crumb_origin_table *origins = scenario->graph->origins;
        printf("             %.2f%% for the one that starts at %s\n",
               100 * report->origin_shares[i],
               scenario->graph->labels[origins->routers[origins->at[i].place]]);
    }
}

void crumb_report_print(const struct crumb_scenario *scenario, const struct crumb_report *report)
{
    crumb_trace_print(stdout, scenario->workload.trace);
    if (scenario->graph != NULL)
        print_graph(scenario);
    print_tiers(scenario, report);
    printf("Hit rate     %.2f%%%s\n", 100 * crumb_report_hit_rate(report),
           margin(report, 100 * report->margins.hit_rate).text);
    if (report->counts_bytes)
        printf("Byte hits    %.2f%%\n", 100 * report->byte_hit_rate);
    crumb_report_print_disks(scenario, report);
    print_origins(scenario, report);
    print_time(scenario, report);
    printf("Mean hops    %.3f%s\n", report->mean_hops,
           margin(report, report->margins.mean_hops).text);
    if (report->search_messages > 0)
        printf("Search       %.3f messages a request\n", report->search_messages);
    const struct crumb_link_report *link = &report->busiest_link;
    if (link->share > 0)
        printf("Busiest link %s to %s, with the Data of %.3g%% of requests\n", link->from.text,
               link->to.text, 100 * link->share);
    const struct crumb_fullest_link *fullest = &report->fullest_link;
    if (fullest->utilisation > 0)
        printf("Fullest link %s to %s, sending for %.3g%% of the time\n", fullest->from.text,
               fullest->to.text, 100 * fullest->utilisation);
    if (report->capacity > 0)
        printf("Capacity     %.4g of a link's rate for each router's users\n", report->capacity);
    if (report->by_levels.known)
        printf("By levels    %.3f hops and a capacity of %.4g, by Azimdoost's equations 48 to 50\n",
               report->by_levels.mean_hops, report->by_levels.capacity);
    if (report->margins.known)
        puts("+/- is a 95% confidence interval.");
}
