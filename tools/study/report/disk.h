/* What a report says of disks. */
#pragma once

#include "tools/study/scenario/report.h"
#include "tools/study/scenario/scenario.h"

static inline bool crumb_scenario_has_disk(const struct crumb_scenario *scenario)
{
    bool has = false;
    for (unsigned i = 0; i < scenario->tier_count; i++)
        has |= crumb_has_disk(&scenario->tiers[i].store.disk);
    return has;
}

/* Requests a second that the disk of a router of the tier answers, on average. */
static inline double crumb_disk_reads(const struct crumb_scenario *scenario,
                                      const struct crumb_report *report, unsigned tier)
{
    return report->tiers[tier].disk_hit_rate * crumb_scenario_rate(scenario) /
           crumb_tier_routers(&scenario->tiers[tier]);
}

/* A line for each tier that has disks. */
void crumb_report_print_disks(const struct crumb_scenario *scenario,
                              const struct crumb_report *report);
