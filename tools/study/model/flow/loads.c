#include "loads.h"
#include "tools/study/topology/parts/links.h"

#define MOST_UTILISATION 0.99 /* keeps the wait finite while the loads are being worked out */

static struct crumb_link_traits link_of(const struct crumb_scenario *scenario,
                                        const struct crumb_feed *feed)
{
    return crumb_link_of(scenario, feed->upper_node, feed->lower_node);
}

static double sending_seconds(const struct crumb_scenario *scenario, const struct crumb_feed *feed)
{
    return crumb_sending_seconds(link_of(scenario, feed), scenario->workload.object_bytes);
}

double crumb_feed_seconds(const struct crumb_scenario *scenario, const struct crumb_feed *feed,
                          double rate)
{
    double sending = sending_seconds(scenario, feed);
    double utilisation = fmin(rate * sending, MOST_UTILISATION);
    return 2 * (double)link_of(scenario, feed).delay_ns / CRUMB_SECOND + sending +
           sending * utilisation / (2 * (1 - utilisation));
}

/* On tiers, a feed stands for many links, and so an end is named by its tier. */
static struct crumb_string end_label(const struct crumb_scenario *scenario,
                                     const struct crumb_places *places, uint32_t place)
{
    if (scenario->graph != NULL)
        return crumb_topology_label(
            scenario->graph, place == CRUMB_TO_ORIGIN ? CRUMB_ORIGIN : places->at[place].first);
    return place == CRUMB_TO_ORIGIN ? crumb_sprintf("origin")
                                    : crumb_sprintf("tier %u", places->at[place].tier + 1);
}

void crumb_loads_report(const struct crumb_scenario *scenario, const struct crumb_places *places,
                        const struct crumb_load_on_link *loads, struct crumb_report *report)
{
    for (uint32_t i = 0, place = 0; i < places->feed_count; i++) {
        const struct crumb_feed *feed = &places->feeds[i];
        while (feed >= crumb_feeds_of(places, place, places->origins - 1).end)
            place++;
        if (!(loads[i].share > 0))
            continue;
        report->mean_time += loads[i].share * crumb_feed_seconds(scenario, feed, loads[i].rate);
        if (scenario->graph != NULL && loads[i].share > report->busiest_link.share)
            report->busiest_link =
                (struct crumb_link_report){end_label(scenario, places, feed->to),
                                           end_label(scenario, places, place), loads[i].share};
        double utilisation = loads[i].rate * sending_seconds(scenario, feed);
        if (utilisation > report->fullest_link.utilisation)
            report->fullest_link = (struct crumb_fullest_link){
                end_label(scenario, places, feed->to), end_label(scenario, places, place),
                utilisation, utilisation >= 1};
    }
}
