#include "forecast.h"

#include <crumb/check/model/cache.h>

/* A name that is seen once stands for many that are each asked for this seldom in a window. */
#define RARE_REQUESTS 0.01

static bool acts_alike(const struct crumb_policy_config *a, const struct crumb_policy_config *b)
{
    return a->kind == b->kind && a->upper == b->upper && a->lower == b->lower && a->cap == b->cap &&
           a->decay == b->decay && a->timer == b->timer;
}

bool crumb_forecast_begin(struct crumb_forecast *forecast, const struct crumb_policy_config *policy,
                          double ticks, bool cold)
{
    if (forecast->model == NULL || !acts_alike(&forecast->model->policy, policy)) {
        struct crumb_error error;
        crumb_forecast_free(forecast);
        forecast->model = crumb_cache_model_create(policy, &error);
        if (forecast->model == NULL)
            return false;
    }
    crumb_cache_model_clear(forecast->model);
    forecast->ticks = ticks;
    forecast->cold = cold;
    return true;
}

/* Seen from one request, the others of a Poisson stream are that same stream. Counting the request
 * itself would make every rare name look more popular than it is. */
static double other_requests(double requests)
{
    return fmax(requests - 1, RARE_REQUESTS);
}

void crumb_forecast_add(struct crumb_forecast *forecast, double requests, double weight)
{
    double others = other_requests(requests);
    crumb_cache_model_add(forecast->model, others / forecast->ticks, weight * requests / others);
}

void crumb_forecast_fit(struct crumb_forecast *forecast, uint64_t capacity, double window_seconds)
{
    double rate = forecast->ticks / window_seconds;
    crumb_cache_model_fit(forecast->model, capacity != 0 ? (double)capacity : INFINITY,
                          crumb_sweep_round_ns(rate, capacity) / CRUMB_SECOND * rate);
}

/* The ticks that a counter which starts at 0 loses on the steady state, within `ticks`. It drifts
 * at rho - 1 a tick; near rho = 1 chance moves it instead, the sooner the lower its cap. */
static double cold_start_ticks(const struct crumb_policy_config *policy, double rho, double ticks)
{
    double settling = policy->upper / hypot(rho - 1, 1 / sqrt(ticks) + 2.0 / policy->cap);
    return -settling * expm1(-ticks / settling);
}

double crumb_forecast_misses(struct crumb_forecast *forecast, double requests, bool pinned)
{
    const struct crumb_policy_config *policy = &forecast->model->policy;
    double ticks = forecast->ticks, rho = other_requests(requests) / ticks;
    double cached = pinned ? 1 : crumb_cache_model_at(forecast->model, rho);
    if (!forecast->cold)
        return requests * (1 - cached);
    bool counts = policy->kind == CRUMB_POLICY_COUNTER;
    if (counts && ticks > 1)
        return requests * (1 - cached * (1 - cold_start_ticks(policy, rho, ticks) / ticks));
    /* A name misses at least until it is admitted. */
    return fmax(requests * (1 - cached), fmin(requests, counts ? policy->upper : 1));
}

void crumb_forecast_free(struct crumb_forecast *forecast)
{
    crumb_cache_model_free(forecast->model);
    forecast->model = NULL;
}
