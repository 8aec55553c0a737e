#include "root.h"

#include <crumb/check/model/cache.h>

#include <stdlib.h>

#define LOG_TIMER_TICKS 50 /* Che's time lies between e^-50 and e^50 */

static double longest_timer_ticks(const struct crumb_policy_config *policy)
{
    return policy->kind == CRUMB_POLICY_LRU ? exp(LOG_TIMER_TICKS) : 1;
}

struct crumb_cache_model *crumb_cache_model_create(const struct crumb_policy_config *policy,
                                                   struct crumb_error *error)
{
    struct crumb_cache_model *model = calloc(1, sizeof(*model));
    if (model == NULL) {
        crumb_fail(error, "not enough memory for the model of a store");
        return NULL;
    }
    model->policy = *policy;
    model->timer_ticks = longest_timer_ticks(policy);
    crumb_load_init(&model->load, policy->kind == CRUMB_POLICY_COUNTER ? policy->cap : 1);
    crumb_counter_curve_init(&model->curve, policy);
    if (crumb_eviction_init(&model->eviction, policy, &model->load, error))
        return model;
    crumb_cache_model_free(model);
    return NULL;
}

void crumb_cache_model_free(struct crumb_cache_model *model)
{
    if (model != NULL)
        crumb_eviction_free(&model->eviction);
    free(model);
}

void crumb_cache_model_clear(struct crumb_cache_model *model)
{
    crumb_load_clear(&model->load);
}

void crumb_cache_model_add(struct crumb_cache_model *model, double rho, double names)
{
    crumb_load_add(&model->load, rho, names);
}

struct che {
    const struct crumb_load *load;
    double capacity;
};

static double overfill(void *context, double log_ticks)
{
    const struct che *che = context;
    double ticks = exp(log_ticks), stored = 1e-300;
    for (unsigned point = 0; point < CRUMB_LOAD_POINTS; point++) {
        if (che->load->names[point] > 0)
            stored -= che->load->names[point] * expm1(-che->load->rho[point] * ticks);
    }
    return log(stored / che->capacity);
}

/* Che's approximation: every name stays for the same time after a request, just so long that the
 * store is full on average. */
static void fit_timer(struct crumb_cache_model *model, double capacity)
{
    const struct crumb_equation equation = {overfill, &(struct che){&model->load, capacity}, 1e-9};
    double longest = log(longest_timer_ticks(&model->policy));
    double log_ticks = crumb_solve(&equation, -LOG_TIMER_TICKS, longest);
    model->full = log_ticks < longest;
    model->timer_ticks = exp(log_ticks);
}

void crumb_cache_model_fit(struct crumb_cache_model *model, double capacity, double sweep_ticks)
{
    if (crumb_keeps_recent(&model->policy)) {
        fit_timer(model, capacity);
    } else if (model->policy.kind != CRUMB_POLICY_STATIC) {
        crumb_eviction_fit(&model->eviction, capacity, sweep_ticks);
        model->full = model->eviction.full;
    }
}

double crumb_cache_model_at(struct crumb_cache_model *model, double rho)
{
    if (!(rho > 0) || model->policy.kind == CRUMB_POLICY_STATIC)
        return 0;
    if (crumb_keeps_recent(&model->policy))
        return -expm1(-rho * model->timer_ticks);
    double unbounded = model->policy.kind == CRUMB_POLICY_COUNTER
                           ? crumb_counter_curve_at(&model->curve, rho)
                           : 1 / (1 + 1 / rho);
    return unbounded * crumb_eviction_kept(&model->eviction, rho);
}
