/* New settings for a router that runs, and what a change of policy takes. */
#include "state.h"

#include <crumb/router/router.h>
#include <crumb/worker/conversion.h>

#include <xxhash.h>

uint64_t crumb_policy_digest(const struct crumb_config *config)
{
    const struct crumb_policy_config *policy = &config->policy;
    const uint32_t keys[] = {policy->kind,  policy->upper, policy->lower,         policy->cap,
                             policy->decay, policy->timer, config->placement.kind};
    uint64_t digest = XXH3_64bits(keys, sizeof(keys));
    for (uint32_t i = 0; i < policy->pin_count; i++)
        digest += XXH3_64bits(policy->pins[i].name.at, policy->pins[i].name.size);
    return digest;
}

void crumb_router_draft_policy(const struct crumb_router *router, struct crumb_settings *draft,
                               const struct crumb_policy_config *policy, uint64_t now_ns)
{
    if (router->conversion != NULL) {
        draft->conversion = router->conversion;
        draft->policy_edition++;
        draft->policy_phase = crumb_pace_phase(&draft->pace, now_ns);
    }
    if (!draft->policy.auto_rate || !policy->auto_rate)
        draft->pace = crumb_pace_change(&draft->pace, now_ns, policy->rate);
    draft->policy = *policy;
}

static void drop_conversion(struct crumb_router *router)
{
    crumb_conversion_free(router->conversion);
    router->conversion = NULL;
}

static bool configure_and_convert(struct crumb_router *router, const struct crumb_config *config,
                                  uint64_t now_ns, struct crumb_error *error)
{
    router->conversion = crumb_conversion_create(router->plane, &config->policy, now_ns, error);
    if (router->conversion == NULL || !crumb_router_configure(router, config, now_ns, error)) {
        drop_conversion(router);
        return false;
    }
    crumb_sampling_restart(&router->sampling, router->settings, now_ns);
    crumb_conversion_start(router->conversion, router->plane);
    return true;
}

bool crumb_router_reload(struct crumb_router *router, const struct crumb_config *config,
                         uint64_t now_ns, struct crumb_error *error)
{
    assert(!crumb_router_is_reloading(router));
    uint64_t digest = crumb_policy_digest(config);
    if (!(digest == router->policy_digest ? crumb_router_configure(router, config, now_ns, error)
                                          : configure_and_convert(router, config, now_ns, error)))
        return false;
    router->policy_digest = digest;
    return true;
}

bool crumb_router_is_reloading(const struct crumb_router *router)
{
    return router->conversion != NULL;
}

void crumb_router_finish_reload(struct crumb_router *router)
{
    if (router->conversion == NULL || !crumb_conversion_is_done(router->conversion))
        return;
    struct crumb_settings *draft = crumb_router_draft(router);
    draft->conversion = NULL;
    crumb_router_publish(router, draft);
    drop_conversion(router);
}

struct crumb_stats *crumb_router_own_stats(struct crumb_router *router)
{
    return crumb_worker_stats(router->worker);
}
