#include "waiting.h"

struct crumb_reply crumb_reply_after_search(const struct crumb_reply *above, double search_miss,
                                            double search_seconds)
{
    return (struct crumb_reply){
        .seconds = search_seconds + search_miss * above->seconds,
        .squared = search_seconds * search_seconds +
                   search_miss * (2 * search_seconds * above->seconds + above->squared),
        .from_hit = 1 - search_miss * (1 - above->from_hit),
    };
}

/* The share of a lag's span that is within `seconds`. */
static double within(const struct crumb_lags *lags, size_t lag, double seconds)
{
    const double *edges = lags->edges;
    return fmin(fmax((seconds - edges[lag]) / (edges[lag + 1] - edges[lag]), 0), 1);
}

/* The mean of `values` over the lags up to `seconds`. Past the last lag they are `beyond`. */
static double mean_within(const struct crumb_lags *lags, const double *values, double beyond,
                          double seconds)
{
    double sum = beyond * fmax(seconds - lags->edges[CRUMB_LAGS], 0);
    for (size_t lag = 0; lag < CRUMB_LAGS && lags->edges[lag] < seconds; lag++)
        sum += values[lag] * within(lags, lag, seconds) * (lags->edges[lag + 1] - lags->edges[lag]);
    return sum / seconds;
}

void crumb_fate_wait(struct crumb_fate *fate, const struct crumb_outlook *outlook,
                     const double *after_miss)
{
    /* A name is out of the store for 1 / offered times as many requests, and in for as long. */
    double hit = fate->local_hit, kept = fate->offered * hit;
    double lacks = kept > 0 ? (1 - hit) / (1 - hit + kept) : 1;

    double seconds = fate->fetch.seconds, rate = outlook->stream->rate;
    double joiners = outlook->rate * seconds, idle = 1;
    if (outlook->lags != NULL && seconds > 0) {
        double pairs = mean_within(outlook->lags, outlook->stream->pairs, 0, seconds);
        joiners *= fmax(1 + pairs / rate / rate, 0);
        /* Of the joiners, only those that would have missed anyway spare a fetch. */
        if (!outlook->ages_from_data)
            idle = fate->offered * mean_within(outlook->lags, after_miss, 1, seconds) +
                   (1 - fate->offered);
    }
    double forwarded = fmin(lacks / (1 + joiners * lacks * idle), 1 / (1 + joiners));
    fate->aggregated = forwarded * joiners;
    fate->local_hit = fmax(1 - forwarded - fate->aggregated, 0);
    /* Scaled by the odds, as the time stored may be far from the share of hits. */
    double stored = fate->stored * fate->offered;
    fate->stored = stored > 0 ? stored / (1 - fate->stored + stored) : 0;
    fate->stored *= lacks < 1 ? fate->local_hit / (1 - lacks) : 1;
}

void crumb_fate_shape(const struct crumb_fate *fate, const struct crumb_outlook *outlook,
                      double *after_miss)
{
    const struct crumb_lags *lags = outlook->lags;
    double seconds = fate->fetch.seconds, shift = outlook->ages_from_data ? seconds : 0;
    double odds = fate->local_hit / fmax(crumb_fate_forwarded(fate), 1e-15);
    double switches = outlook->rate * fate->offered * (1 + 1 / fmax(odds, 1e-15));
    size_t earlier = CRUMB_LAGS - 1;
    for (size_t lag = CRUMB_LAGS; lag-- > 0;) {
        double since = fmax(lags->seconds[lag] - shift, 0);
        while (lags->edges[earlier] > since)
            earlier--;
        /* After Data that was not kept, the name stays out until another's is. */
        double passed_over = 1 + odds * exp(-switches * fmax(lags->seconds[lag] - seconds, 0));
        after_miss[lag] = (1 - within(lags, lag, seconds)) *
                          (fate->offered * after_miss[earlier] + (1 - fate->offered) * passed_over);
    }
}
