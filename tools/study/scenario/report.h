/* What became of a scenario's requests, predicted or measured. Shares are of all user requests:
 * those of the tiers and `origin_share` add up to 1. */
#pragma once

#include "warnings.h"

#include <crumb/base/limits.h>
#include <crumb/config/value.h>

struct crumb_tier_report {
    double local_hit_rate;
    double search_hit_rate;
    double aggregated_rate; /* joined a request for the same name that was already under way */
    double stored;          /* mean objects in a router */
    double disk_hit_rate;   /* a part of `local_hit_rate` */
    double disk_stored;
};

/* The link that carries the most Data, in one direction. */
struct crumb_link_report {
    struct crumb_string from, to;
    double share; /* Data for each user request; 0 if there is no such link */
};

/* Half the widths of 95% confidence intervals. */
struct crumb_margins {
    bool known;
    double hit_rate, mean_time, mean_hops;
    double local_hit_rate[CRUMB_MAX_TIERS], search_hit_rate[CRUMB_MAX_TIERS];
};

/* What Azimdoost's own equations give for a graph with a timer for each level. */
struct crumb_level_report {
    bool known;
    double mean_hops, capacity;
};

struct crumb_report {
    uint64_t requests;
    double origin_share;
    double origin_load; /* requests a second */
    bool origin_overloaded;
    double mean_time; /* seconds; meaningless when the origin is overloaded */
    struct crumb_tier_report tiers[CRUMB_MAX_TIERS];
    unsigned tier_count;
    double mean_hops;       /* links that Data crosses, for each user request */
    double search_messages; /* for each user request, without the Data found; NAN if not known */
    struct crumb_link_report busiest_link;
    double capacity; /* see crumb_capacity */
    struct crumb_level_report by_levels;
    struct crumb_margins margins;
    bool counts_bytes;    /* it was measured on a trace with sizes */
    double byte_hit_rate; /* the share of the requested bytes that the origin did not send */
    struct crumb_warnings warnings;
};

/* The share of requests that went no further than this tier. */
static inline double crumb_tier_share(const struct crumb_tier_report *tier)
{
    return tier->local_hit_rate + tier->search_hit_rate + tier->aggregated_rate;
}

/* Adds the wait at an origin that is an M/M/1 queue, or has no delay if `service_rate` is 0. */
static inline void crumb_report_add_origin(struct crumb_report *report, double user_rate,
                                           double service_rate)
{
    report->origin_load = report->origin_share * user_rate;
    report->origin_overloaded = service_rate > 0 && report->origin_load >= service_rate;
    if (service_rate > 0 && !report->origin_overloaded)
        report->mean_time += report->origin_share / (service_rate - report->origin_load);
}

/* The share of requests that the origin never saw. */
static inline double crumb_report_hit_rate(const struct crumb_report *report)
{
    return CRUMB_MAX(1 - report->origin_share, 0);
}
