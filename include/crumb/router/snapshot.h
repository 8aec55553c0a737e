/* A router's figures at one moment. */
#pragma once

#include <crumb/base/stats.h>
#include <crumb/check/check.h>

struct crumb_snapshot {
    struct crumb_stats stats;
    struct crumb_verdict model;
    struct crumb_curve curve;
    double decay_rate, recency_ticks;
};
