/* Timers have closed forms. A counter's transient takes a millisecond to work out, so it is kept in
 * a table by rho, which stores of nearly the same pace and hazards share. */
#include "transient.h"

#include <stdlib.h>

#define MIN_RHO 0.02
#define LOG_RHO_STEP 0.15
#define POINTS 128
#define TABLES 48
#define ALIKE 0.12               /* in the logarithms of the rates, and of the hazards */
#define LONGEST_TIMER_TICKS 1e15 /* LRU with room enough never forgets */

struct table {
    const struct crumb_cache_model *owner;
    double log_hazard;
    struct crumb_counter_life life;
    bool known[POINTS];
    struct crumb_transient at[POINTS];
};

struct crumb_transients {
    struct crumb_lags lags;
    struct crumb_cache_model *cache;
    double rate;
    struct table *table;
    unsigned tables_made;
    struct table tables[TABLES];
};

static double lowest_hazard(const struct crumb_cache_model *cache)
{
    return cache->eviction.hazards[0];
}

void crumb_transients_widen(const struct crumb_cache_model *cache, double rate,
                            double *shortest_seconds, double *longest_seconds)
{
    double shortest = 1 / (16 + 2 * lowest_hazard(cache)), longest = CRUMB_RECOVERY_TICKS;
    if (crumb_keeps_recent(&cache->policy)) {
        shortest = cache->timer_ticks / 16;
        longest = cache->timer_ticks * 4;
    }
    if (cache->policy.kind == CRUMB_POLICY_STATIC || longest > LONGEST_TIMER_TICKS)
        return;
    *shortest_seconds = fmin(*shortest_seconds, shortest / rate);
    *longest_seconds = fmax(*longest_seconds, longest / rate);
}

struct crumb_transients *crumb_transients_create(double shortest_seconds, double longest_seconds,
                                                 struct crumb_error *error)
{
    struct crumb_transients *transients = calloc(1, sizeof(*transients));
    if (transients == NULL) {
        crumb_fail(error, "not enough memory for the model");
        return NULL;
    }
    struct crumb_lags *lags = &transients->lags;
    for (size_t i = 1; i < CRUMB_LAGS; i++) {
        lags->seconds[i] = shortest_seconds * pow(longest_seconds / shortest_seconds,
                                                  (double)(i - 1) / (CRUMB_LAGS - 2));
        lags->edges[i] = (lags->seconds[i - 1] + lags->seconds[i]) / 2;
    }
    lags->edges[CRUMB_LAGS] = longest_seconds;
    return transients;
}

void crumb_transients_follow(struct crumb_transients *transients, struct crumb_cache_model *cache,
                             double rate)
{
    transients->cache = cache;
    transients->rate = rate;
    if (cache->policy.kind != CRUMB_POLICY_COUNTER)
        return;
    double hazards = 0;
    for (unsigned band = 0; band < cache->eviction.bands; band++)
        hazards += log1p(cache->eviction.hazards[band]) / cache->eviction.bands_per_tick;
    double log_hazard = log1p(hazards);
    for (unsigned i = 0; i < CRUMB_MIN(transients->tables_made, TABLES); i++) {
        struct table *table = transients->table = &transients->tables[i];
        if (table->owner == cache && fabs(log(table->life.policy.rate / rate)) < ALIKE &&
            fabs(table->log_hazard - log_hazard) < ALIKE)
            return;
    }
    struct table *table = transients->table =
        &transients->tables[transients->tables_made++ % TABLES];
    table->owner = cache;
    table->log_hazard = log_hazard;
    crumb_counter_life_init(&table->life, &cache->eviction, rate);
    memset(table->known, 0, sizeof(table->known));
}

/* The table's transients on either side of a rho. */
struct neighbours {
    const struct crumb_transient *at[2];
    double beyond;
};

static struct neighbours look_up(struct crumb_transients *transients, double rho)
{
    struct table *table = transients->table;
    rho = table->life.evicts ? rho : fmin(rho, CRUMB_RECOVERY_RHO);
    double place = fmin(log(fmax(rho / MIN_RHO, 1)) / LOG_RHO_STEP, POINTS - 1);
    unsigned first = CRUMB_MIN((unsigned)place, POINTS - 2);
    for (unsigned i = first; i <= first + 1; i++) {
        if (!table->known[i])
            crumb_counter_recover(&table->life, MIN_RHO * exp(i * LOG_RHO_STEP), &transients->lags,
                                  &table->at[i]);
        table->known[i] = true;
    }
    return (struct neighbours){{&table->at[first], &table->at[first + 1]}, place - first};
}

static void blend(const double *from, const double *to, double beyond, double *blended)
{
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
        blended[lag] = from[lag] + beyond * (to[lag] - from[lag]);
}

/* The share of a lag's span that is within the timer of a refreshed name. */
static double within_timer(const struct crumb_transients *transients, size_t lag)
{
    const double *edges = transients->lags.edges;
    double seconds = transients->cache->timer_ticks / transients->rate;
    return fmin(fmax((seconds - edges[lag]) / (edges[lag + 1] - edges[lag]), 0), 1);
}

/* An exponential timer turns its name on and off, and forgets at the sum of those two rates. */
static double switches_a_second(struct crumb_transients *transients, double rho)
{
    return transients->rate * rho / fmax(crumb_cache_model_at(transients->cache, rho), 1e-300);
}

void crumb_transients_memory(struct crumb_transients *transients, double rho, double *memory)
{
    const double *edges = transients->lags.edges;
    if (transients->cache->policy.kind == CRUMB_POLICY_COUNTER) {
        struct neighbours near = look_up(transients, rho);
        blend(near.at[0]->memory, near.at[1]->memory, near.beyond, memory);
    } else if (crumb_keeps_recent(&transients->cache->policy)) {
        double per_second = transients->rate / transients->cache->timer_ticks;
        for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
            memory[lag] =
                within_timer(transients, lag) * (edges[lag + 1] - edges[lag]) * per_second;
    } else {
        double switches = switches_a_second(transients, rho);
        for (size_t lag = 0; lag < CRUMB_LAGS; lag++)
            memory[lag] = exp(-switches * edges[lag]) - exp(-switches * edges[lag + 1]);
    }
}

static void timer_transient(struct crumb_transients *transients, double rho,
                            struct crumb_transient *transient)
{
    struct crumb_cache_model *cache = transients->cache;
    double cached = crumb_cache_model_at(cache, rho), switches = switches_a_second(transients, rho);
    double odds = cached / fmax(1 - cached, 1e-15);
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++) {
        double seconds = transients->lags.seconds[lag];
        if (cache->policy.kind == CRUMB_POLICY_STATIC) {
            transient->after_miss[lag] = transient->after_walker[lag] = 1;
        } else if (crumb_keeps_recent(&cache->policy)) {
            double ticks_left = fmax(cache->timer_ticks - seconds * transients->rate, 0);
            transient->after_miss[lag] = 1 - within_timer(transients, lag);
            transient->after_walker[lag] = fmin(exp(rho * ticks_left), 1 + odds);
        } else {
            transient->after_miss[lag] = -expm1(-switches * seconds);
            transient->after_walker[lag] = 1 + odds * exp(-switches * seconds);
        }
    }
}

void crumb_transients_at(struct crumb_transients *transients, double rho,
                         struct crumb_transient *transient)
{
    if (transients->cache->policy.kind != CRUMB_POLICY_COUNTER) {
        timer_transient(transients, rho, transient);
        return;
    }
    struct neighbours near = look_up(transients, rho);
    blend(near.at[0]->after_miss, near.at[1]->after_miss, near.beyond, transient->after_miss);
    blend(near.at[0]->after_walker, near.at[1]->after_walker, near.beyond, transient->after_walker);
}

const struct crumb_lags *crumb_transients_lags(const struct crumb_transients *transients)
{
    return &transients->lags;
}
