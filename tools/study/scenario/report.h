/* What became of a scenario's requests, predicted or measured. Shares are of all user requests:
 * those of the tiers and `origin_share` add up to 1, or to more if requests go upward during their
 * searches and so may be answered twice. */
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

/* The link that spends the most time sending, in one direction. */
struct crumb_fullest_link {
    struct crumb_string from, to;
    double utilisation; /* 0 if no link has a bandwidth */
    bool overloaded;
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
    unsigned origin_count;                   /* 0 unless the scenario has `origins` */
    double origin_shares[CRUMB_MAX_ORIGINS]; /* of each of those */
    double mean_time;                        /* seconds; see crumb_report_has_time */
    struct crumb_tier_report tiers[CRUMB_MAX_TIERS];
    unsigned tier_count;
    double mean_hops;       /* links that Data crosses, for each user request */
    double search_messages; /* for each user request, without the Data found; NAN if not known */
    struct crumb_link_report busiest_link;
    struct crumb_fullest_link fullest_link;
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

/* A queue that grows without end has no mean wait. */
static inline bool crumb_report_has_time(const struct crumb_report *report)
{
    return !report->origin_overloaded && !report->fullest_link.overloaded;
}

static inline double crumb_report_origin_share(const struct crumb_report *report, unsigned origin)
{
    return report->origin_count > 0 ? report->origin_shares[origin] : report->origin_share;
}

/* Adds the wait at origins that are M/M/1 queues, or have no delay if `service_rate` is 0. */
static inline void crumb_report_add_origin(struct crumb_report *report, double user_rate,
                                           double service_rate)
{
    report->origin_load = report->origin_share * user_rate;
    report->origin_overloaded = false;
    for (unsigned i = 0; service_rate > 0 && i < CRUMB_MAX(report->origin_count, 1); i++) {
        double share = crumb_report_origin_share(report, i);
        if (share * user_rate < service_rate)
            report->mean_time += share / (service_rate - share * user_rate);
        else
            report->origin_overloaded = true;
    }
}

/* The share of requests that the origin never saw. */
static inline double crumb_report_hit_rate(const struct crumb_report *report)
{
    return CRUMB_MAX(1 - report->origin_share, 0);
}
