/* A hand goes round the store, and of each k objects that it passes evicts the lowest. So an object
 * is evicted at a visit with chance G^(k-1), where G is the share of objects that rank above it.
 * Between requests a rank only falls, so how much content a band holds depends on the bands above
 * it alone. Given how often the hand comes, one pass from the top therefore solves every band, and
 * what is left is one equation: the hand comes just often enough for all of them to fit. */
#include "root.h"

#include <crumb/base/limits.h>
#include <crumb/check/model/counter.h>
#include <crumb/check/model/eviction.h>

#include <stdlib.h>

#define BANDS 128 /* at most, unless a counter has more levels */
#define MOST_BANDS_PER_TICK 8
#define TIMER_TICKS 12 /* hardly an exponential timer is longer */
#define LOG_VISITS 40  /* the hand comes between e^-40 and e^40 times a tick */
#define TOLERANCE 1e-5
#define LAPSED UINT32_MAX /* the band below all others, in which nothing lands */

static bool falls_evenly(const struct crumb_policy_config *policy)
{
    return policy->kind != CRUMB_POLICY_COUNTER || policy->decay == CRUMB_DECAY_PERIODIC;
}

bool crumb_eviction_init(struct crumb_eviction *eviction, const struct crumb_policy_config *policy,
                         const struct crumb_load *load, struct crumb_error *error)
{
    unsigned ticks =
        policy->kind == CRUMB_POLICY_COUNTER ? policy->cap - policy->lower : TIMER_TICKS;
    unsigned per_tick =
        falls_evenly(policy) ? CRUMB_MAX(CRUMB_MIN(BANDS / ticks, MOST_BANDS_PER_TICK), 1) : 1;
    unsigned bands = ticks * per_tick;
    *eviction = (struct crumb_eviction){
        .policy = *policy,
        .load = load,
        .bands = bands,
        .bands_per_tick = per_tick,
        .hazards = calloc(bands, sizeof(double)),
        .landings = calloc((size_t)bands * CRUMB_LOAD_POINTS, sizeof(float)),
    };
    return (eviction->hazards != NULL && eviction->landings != NULL) ||
           crumb_fail(error, "not enough memory for the model of a store");
}

void crumb_eviction_free(struct crumb_eviction *eviction)
{
    free(eviction->hazards);
    free(eviction->landings);
}

/* One name's content on its way down through the bands. */
struct descent {
    double rho;
    double unasked; /* the chance of no request in the time that a band takes */
    double inflow;  /* from the band above, in each tick */
    const float *landings;
};

/* A band and its hazard. */
struct band {
    unsigned index;
    double ticks; /* that content takes to fall through it: exactly, or else on average */
    bool even;
    double hazard;
    double spared; /* the chance of no eviction in that time */
};

static struct band band_at(const struct crumb_eviction *eviction, unsigned index, double hazard)
{
    double ticks = 1.0 / eviction->bands_per_tick;
    return (struct band){index, ticks, falls_evenly(&eviction->policy), hazard,
                         exp(-hazard * ticks)};
}

static double landing_flow(const struct descent *descent, const struct band *band)
{
    return band->index == LAPSED ? 0 : descent->rho * descent->landings[band->index];
}

/* The chance that the name's content is in the band. A request takes it out, to land afresh. */
static double held_in(const struct descent *descent, const struct band *band)
{
    double landing = landing_flow(descent, band), leaving = descent->rho + band->hazard;
    if (!band->even)
        return (descent->inflow + landing) / (leaving + 1 / band->ticks);
    double exits = leaving * band->ticks;
    if (exits < 1e-4)
        return band->ticks * (descent->inflow * (1 - exits / 2) + landing * (0.5 - exits / 6));
    double stays = (1 - descent->unasked * band->spared) / exits;
    return band->ticks * (descent->inflow * stays + landing * (1 - stays) / exits);
}

static double fall_through(struct descent *descent, const struct band *band)
{
    double held = held_in(descent, band);
    double outflow =
        descent->inflow + landing_flow(descent, band) - (descent->rho + band->hazard) * held;
    descent->inflow = outflow > 0 ? outflow : 0;
    return held;
}

static void find_landings(const struct crumb_eviction *eviction, double rho, float *landings)
{
    const struct crumb_policy_config *policy = &eviction->policy;
    unsigned per_tick = eviction->bands_per_tick;
    if (policy->kind != CRUMB_POLICY_COUNTER) { /* a new timer and a running one are alike */
        for (unsigned band = 0; band < eviction->bands; band++)
            landings[band] = (float)(exp(-(double)band / per_tick) * -expm1(-1.0 / per_tick));
        return;
    }
    for (unsigned part = 0; part < per_tick; part++) {
        double levels[CRUMB_MAX_CAP + 1];
        crumb_counter_after_request(policy, rho, 1 - (part + 0.5) / per_tick, levels);
        for (uint32_t level = policy->lower + 1; level <= policy->cap; level++)
            landings[(level - policy->lower - 1) * per_tick + part] =
                levels[level] > 1e-30 ? (float)(levels[level] / per_tick) : 0;
    }
}

static double held_in_all(const struct crumb_eviction *eviction, struct descent descent,
                          bool with_hazards)
{
    double held = 0;
    for (unsigned index = eviction->bands; index-- > 0;) {
        struct band band = band_at(eviction, index, with_hazards ? eviction->hazards[index] : 0);
        held += fall_through(&descent, &band);
    }
    return held;
}

static struct descent start_descent(struct crumb_eviction *eviction, unsigned index)
{
    struct crumb_eviction_point *point = &eviction->points[index];
    float *landings = &eviction->landings[(size_t)index * eviction->bands];
    double rho = eviction->load->rho[index];
    struct descent descent = {rho, exp(-rho / eviction->bands_per_tick), 0, landings};
    if (!point->known) {
        find_landings(eviction, rho, landings);
        point->unbounded = held_in_all(eviction, descent, false);
        point->known = true;
    }
    return descent;
}

struct fitting {
    struct crumb_eviction *eviction;
    double sample;
    double
        met; /* objects that the hand meets in a round: more than fit, as it finds them piled up */
    double sweep_ticks;
    double visits; /* of the hand to each object, in a tick */
    double above;  /* the share of `met` in the bands that are done */
    struct band band;
    unsigned count;
    double names[CRUMB_LOAD_POINTS];
    struct descent descents[CRUMB_LOAD_POINTS];
};

/* Supposes that the band has `share` of what the hand meets, and compares what it then holds. */
static double band_excess(void *context, double share)
{
    struct fitting *fitting = context;
    double from = fmin(fitting->above, 1), to = fmin(from + share, 1), k = fitting->sample;
    double chance =
        to - from > 1e-9 ? (pow(to, k) - pow(from, k)) / (k * (to - from)) : pow(to, k - 1);
    /* The hand comes at even intervals, and to new content after half of one. */
    double piling = 1 / (1 - chance / 2);
    fitting->band.hazard = fitting->visits * chance * piling;
    fitting->band.spared = exp(-fitting->band.hazard * fitting->band.ticks);
    double held = 0;
    for (unsigned i = 0; i < fitting->count; i++)
        held += fitting->names[i] * held_in(&fitting->descents[i], &fitting->band);
    return share - held * piling / fitting->met;
}

/* Returns the objects that the band holds. */
static double settle_band(struct fitting *fitting, struct band band)
{
    fitting->band = band;
    double most = -2 * band_excess(fitting, 0);
    const struct crumb_equation equation = {band_excess, fitting, TOLERANCE / BANDS};
    double share = most / 2;
    if (fabs(band_excess(fitting, share)) > equation.tolerance) {
        share = crumb_solve(&equation, 0, fmin(most, 1));
        share -= band_excess(fitting, share);
    }
    fitting->above += share;
    double held = 0;
    for (unsigned i = 0; i < fitting->count; i++)
        held += fitting->names[i] * fall_through(&fitting->descents[i], &fitting->band);
    return held;
}

static double room_left(void *context, double log_visits)
{
    struct fitting *fitting = context;
    struct crumb_eviction *eviction = fitting->eviction;
    fitting->visits = exp(log_visits);
    fitting->above = eviction->surplus = 0;
    for (unsigned i = 0; i < fitting->count; i++)
        fitting->descents[i].inflow = 0;
    for (unsigned index = eviction->bands; index-- > 0;) {
        double held = settle_band(fitting, band_at(eviction, index, 0));
        eviction->hazards[index] = fitting->band.hazard;
        uint32_t level = eviction->policy.lower + 1 + index / eviction->bands_per_tick;
        eviction->surplus += held * fitting->band.hazard * fdim(level, eviction->policy.upper);
    }
    if (fitting->sweep_ticks > 0)
        settle_band(fitting, (struct band){.index = LAPSED, .ticks = fitting->sweep_ticks / 2});
    return -log(fitting->above + 1e-300);
}

void crumb_eviction_fit(struct crumb_eviction *eviction, double capacity, double sweep_ticks)
{
    double sample = fmax(fmin(capacity, CRUMB_EVICTION_SAMPLE), 1);
    struct fitting fitting = {
        .eviction = eviction,
        .sample = sample,
        .met = capacity / (1 - 0.5 / sample),
        .sweep_ticks = sweep_ticks,
    };
    double requests = 0;
    for (unsigned point = 0; point < CRUMB_LOAD_POINTS; point++) {
        eviction->points[point].kept = -1;
        double names = eviction->load->names[point];
        if (names > 0 && isfinite(capacity)) {
            fitting.names[fitting.count] = names;
            fitting.descents[fitting.count++] = start_descent(eviction, point);
            requests += names * eviction->load->rho[point];
        }
    }
    eviction->full = fitting.count > 0 && room_left(&fitting, -LOG_VISITS) < 0;
    /* No more is evicted than is asked for. */
    if (eviction->full)
        crumb_solve(&(struct crumb_equation){room_left, &fitting, TOLERANCE}, -LOG_VISITS,
                    log(2 * sample * requests / capacity));
    else
        memset(eviction->hazards, 0, eviction->bands * sizeof(double));
}

static double kept_at(struct crumb_eviction *eviction, unsigned index)
{
    struct crumb_eviction_point *point = &eviction->points[index];
    if (point->kept < 0) {
        double held = held_in_all(eviction, start_descent(eviction, index), true);
        point->kept = point->unbounded > 0 ? fmin(held / point->unbounded, 1) : 1;
    }
    return point->kept;
}

double crumb_eviction_kept(struct crumb_eviction *eviction, double rho)
{
    if (!eviction->full)
        return 1;
    struct crumb_load_place place = crumb_load_find(eviction->load, rho);
    return kept_at(eviction, place.point) * (1 - place.beyond) +
           kept_at(eviction, place.point + 1) * place.beyond;
}

double crumb_eviction_hazard(const struct crumb_eviction *eviction, uint32_t level, double phase)
{
    unsigned per_tick = eviction->bands_per_tick;
    unsigned part = CRUMB_MIN((unsigned)((1 - phase) * per_tick), per_tick - 1);
    return level > eviction->policy.lower
               ? eviction->hazards[(level - eviction->policy.lower - 1) * per_tick + part]
               : 0;
}
