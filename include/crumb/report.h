/* What became of a scenario's requests, predicted or measured. Shares are of all user requests:
 * those of the tiers and `origin_share` add up to 1. */
#pragma once

#include <crumb/base.h>
#include <crumb/limits.h>

struct crumb_tier_report {
    double local_hit_rate;
    double search_hit_rate;
    double aggregated_rate; /* joined a request for the same name that was already under way */
    double stored;          /* mean objects in a router */
};

struct crumb_report {
    uint64_t requests;
    double origin_share;
    double origin_load; /* requests a second */
    bool origin_overloaded;
    double mean_time; /* seconds; meaningless when the origin is overloaded */
    struct crumb_tier_report tiers[CRUMB_MAX_TIERS];
    unsigned tier_count;
};

/* The share of requests that went no further than this tier. */
static inline double crumb_tier_share(const struct crumb_tier_report *tier)
{
    return tier->local_hit_rate + tier->search_hit_rate + tier->aggregated_rate;
}

/* The share of requests that the origin never saw. */
static inline double crumb_report_hit_rate(const struct crumb_report *report)
{
    return CRUMB_MAX(1 - report->origin_share, 0);
}
