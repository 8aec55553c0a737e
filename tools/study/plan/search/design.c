#include "design.h"
#include "tools/study/topology/parts/links.h"

#include <crumb/config/sections/sections.h>
#include <crumb/policy/tuner.h>

#define MOST_UPPER 4
#define FIRST_PACE 4
#define MOST_PACE 12
#define USUAL_HOPS 8
#define LEAST_WALK_NS (5 * CRUMB_MS)
#define MOST_WALK_NS (0.5 * CRUMB_MAX_WAIT_MS * CRUMB_MS)
/* Mean numbers of jumps in a timed walk. */
#define LEAST_JUMPS 0.25
#define MOST_JUMPS 4096
#define JUMPS_FOR_EACH_ROUTER 8 /* after which it has been all but everywhere */

static bool has_store(const struct crumb_tier *tier)
{
    return !tier->placement.no_store;
}

bool crumb_is_timed_walk(const struct crumb_search_config *search)
{
    return search->kind == CRUMB_SEARCH_WALK && search->jump_rate > 0 &&
           search->hops == CRUMB_UNLIMITED_HOPS;
}

/* In a graph, the walk of the first tier that has one. */
static const struct crumb_search_config *given_walk(const struct crumb_scenario *scenario,
                                                    unsigned tier)
{
    for (unsigned i = 0; scenario->graph != NULL && i < scenario->tier_count; i++) {
        if (scenario->tiers[i].search.kind == CRUMB_SEARCH_WALK)
            return &scenario->tiers[i].search;
    }
    return &scenario->tiers[tier].search;
}

/* In a graph, only the simulator can judge a walk, and for a hit rate a longer one is always
 * better. So there the plan keeps the scenario's search, unless it is a walk and time is the
 * target. */
static bool tunes_walk(const struct crumb_brief *brief)
{
    return brief->scenario->graph == NULL ||
           (crumb_target_is_time(brief->target) &&
            given_walk(brief->scenario, 0)->kind == CRUMB_SEARCH_WALK);
}

static int step_of_jumps(double jumps)
{
    return 1 + (int)fmax(floor(CRUMB_TIME_STEPS * log2(jumps / LEAST_JUMPS)), 0);
}

static int longest_walk(const struct crumb_brief *brief, unsigned index)
{
    const struct crumb_scenario *scenario = brief->scenario;
    const struct crumb_tier *tier = &scenario->tiers[index];
    const struct crumb_search_config *walk = given_walk(scenario, index);
    uint32_t routers = scenario->graph != NULL ? USUAL_HOPS + 1 : tier->routers;
    uint32_t hops =
        brief->target->max_hops != CRUMB_USUAL_HOPS ? brief->target->max_hops : USUAL_HOPS;
    if (!tunes_walk(brief) || routers == 1 || hops == 0 ||
        (scenario->graph != NULL ? index > 0 : !has_store(tier)))
        return 0;
    if (crumb_is_timed_walk(walk))
        return step_of_jumps(fmin(fmin(MOST_JUMPS, JUMPS_FOR_EACH_ROUTER * routers),
                                  walk->jump_rate * MOST_WALK_NS / CRUMB_SECOND));
    return routers > CRUMB_MAX_PEERS
               ? 0
               : (int)(scenario->graph != NULL ? hops : CRUMB_MIN(routers - 1, hops));
}

/* Counters that were tuned to one trace would fall behind when the traffic shifts, and the routers
 * of a graph each have a load of their own. Both are left to `rate: auto`. */
static bool tunes_counters(const struct crumb_brief *brief, const struct crumb_tier *tier)
{
    return tier->policy.kind == CRUMB_POLICY_COUNTER && brief->scenario->workload.trace == NULL &&
           brief->scenario->graph == NULL;
}

static int first_walk(const struct crumb_brief *brief, unsigned tier)
{
    const struct crumb_search_config *walk = given_walk(brief->scenario, tier);
    if (crumb_is_timed_walk(walk))
        return step_of_jumps(walk->jump_rate * (double)walk->time_ns / CRUMB_SECOND);
    return brief->scenario->graph != NULL ? (int)CRUMB_MIN(walk->hops, CRUMB_MAX_HOPS)
                                          : CRUMB_MAX_HOPS;
}

struct crumb_design crumb_design_start(const struct crumb_brief *brief)
{
    const struct crumb_scenario *scenario = brief->scenario;
    struct crumb_design design = {.spare = fmin(scenario->workload.names, brief->most_spare)};
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        design.parameters[i][CRUMB_PARAMETER_WALK] =
            CRUMB_MIN(longest_walk(brief, i), first_walk(brief, i));
        design.parameters[i][CRUMB_PARAMETER_WEIGHT] = crumb_brief_weights(brief) / 2;
        design.parameters[i][CRUMB_PARAMETER_UPPER] = 1;
        design.parameters[i][CRUMB_PARAMETER_PACE] = FIRST_PACE;
        design.requests[i] =
            crumb_scenario_rate(scenario) / crumb_tier_routers(&scenario->tiers[i]);
    }
    return design;
}

bool crumb_design_turn(struct crumb_design *design, const struct crumb_brief *brief, unsigned tier,
                       enum crumb_parameter parameter, int steps)
{
    const struct crumb_tier *given = &brief->scenario->tiers[tier];
    bool sizes = has_store(given) && !brief->keeps_stores;
    const struct {
        bool free;
        int least, most;
    } ladders[CRUMB_PARAMETERS] = {
        [CRUMB_PARAMETER_WALK] = {true, 0, longest_walk(brief, tier)},
        [CRUMB_PARAMETER_WEIGHT] = {sizes && brief->scenario->tier_count > 1, 0,
                                    crumb_brief_weights(brief)},
        [CRUMB_PARAMETER_UPPER] = {sizes && tunes_counters(brief, given), 1,
                                   (int)CRUMB_MIN(MOST_UPPER, given->policy.cap)},
        [CRUMB_PARAMETER_PACE] = {sizes && (tunes_counters(brief, given) ||
                                            given->policy.kind == CRUMB_POLICY_TTL),
                                  0, MOST_PACE},
    };
    int was = design->parameters[tier][parameter];
    if (ladders[parameter].free)
        design->parameters[tier][parameter] =
            CRUMB_MAX(CRUMB_MIN(was + steps, ladders[parameter].most), ladders[parameter].least);
    return design->parameters[tier][parameter] != was;
}

static double three_digits(double number)
{
    double unit = pow(10, floor(log10(number)) - 2);
    return round(number / unit) * unit;
}

static void set_policy(const struct crumb_design *design, const struct crumb_brief *brief,
                       unsigned index, double objects, struct crumb_tier *tier)
{
    struct crumb_policy_config *policy = &tier->policy;
    double rate =
        design->requests[index] / (exp2(design->parameters[index][CRUMB_PARAMETER_PACE]) * objects);
    rate = fmin(fmax(rate, CRUMB_LEAST_DECAY), CRUMB_MOST_DECAY);
    if (policy->kind == CRUMB_POLICY_TTL)
        policy->rate = 1 / three_digits(1 / rate);
    if (policy->kind != CRUMB_POLICY_COUNTER)
        return;
    policy->upper = (uint32_t)design->parameters[index][CRUMB_PARAMETER_UPPER];
    policy->lower = 0;
    policy->auto_rate = !tunes_counters(brief, tier);
    double users_rate = brief->scenario->workload.rate;
    policy->rate = policy->auto_rate ? crumb_tuner_steady_rate(users_rate, users_rate, objects)
                                     : three_digits(rate);
}

/* The walk gets a time that it all but never needs, so that only a lost walker waits for it. */
static struct crumb_search_config walk_of_hops(const struct crumb_scenario *scenario,
                                               double jump_rate, uint32_t hops)
{
    struct crumb_link_traits link = crumb_slowest_link(scenario);
    double ns = 2.0 * (hops + 1) *
                ((double)link.delay_ns +
                 crumb_sending_seconds(link, scenario->workload.object_bytes) * CRUMB_SECOND);
    if (jump_rate > 0)
        ns += (hops + 4 * sqrt(hops) + 4) / jump_rate * CRUMB_SECOND;
    uint64_t ms = (uint64_t)fmin(ceil(ns / CRUMB_MS), CRUMB_MAX_WAIT_MS);
    return (struct crumb_search_config){
        .kind = CRUMB_SEARCH_WALK,
        .hops = hops,
        .time_ns = CRUMB_MAX(ms * CRUMB_MS, LEAST_WALK_NS),
        .jump_rate = jump_rate,
    };
}

static void set_search(const struct crumb_design *design, const struct crumb_brief *brief,
                       unsigned index, struct crumb_tier *tier)
{
    const struct crumb_scenario *scenario = brief->scenario;
    struct crumb_search_config *search = &tier->search;
    if (!tunes_walk(brief) || (scenario->graph != NULL && search->kind != CRUMB_SEARCH_WALK))
        return;
    const struct crumb_search_config *given = given_walk(scenario, index);
    int step = design->parameters[scenario->graph != NULL ? 0 : index][CRUMB_PARAMETER_WALK];
    if (step == 0) {
        *search = (struct crumb_search_config){.kind = CRUMB_SEARCH_NONE};
    } else if (crumb_is_timed_walk(given)) {
        double seconds = LEAST_JUMPS * exp2((step - 1.0) / CRUMB_TIME_STEPS) / given->jump_rate;
        *search = *given;
        search->time_ns = (uint64_t)fmin(fmax(round(three_digits(seconds) * 1e6), 1) * CRUMB_US,
                                         CRUMB_MAX_WAIT_MS * CRUMB_MS);
        if (brief->target->max_hops != CRUMB_USUAL_HOPS)
            search->hops = brief->target->max_hops;
    } else if (scenario->graph != NULL) {
        search->hops = (uint32_t)step;
        search->time_ns = walk_of_hops(scenario, search->jump_rate, search->hops).time_ns;
    } else {
        *search = walk_of_hops(scenario, given->jump_rate, (uint32_t)step);
    }
}

struct crumb_scenario crumb_design_scenario(const struct crumb_design *design,
                                            const struct crumb_brief *brief)
{
    struct crumb_scenario scenario = *brief->scenario;
    double weights[CRUMB_MAX_TIERS], total = 0;
    for (unsigned i = 0; i < scenario.tier_count; i++) {
        const struct crumb_tier *tier = &scenario.tiers[i];
        weights[i] =
            has_store(tier) ? exp2(design->parameters[i][CRUMB_PARAMETER_WEIGHT] / 2.0) : 0;
        total += weights[i] *= scenario.graph != NULL ? tier->routers : 1;
    }
    for (unsigned i = 0; i < scenario.tier_count; i++) {
        struct crumb_tier *tier = &scenario.tiers[i];
        set_search(design, brief, i, tier);
        if (!has_store(tier) || brief->keeps_stores)
            continue;
        double more = design->spare * (weights[i] / total) / crumb_tier_routers(tier);
        double objects = floor(
            fmin((double)brief->least_objects + more, (double)crumb_brief_most_objects(brief)));
        tier->store = (struct crumb_store_config){.disk = tier->store.disk};
        if (brief->in_bytes)
            tier->store.size_bytes = (uint64_t)objects * brief->target->object_bytes;
        else
            tier->store.objects = (uint64_t)objects;
        set_policy(design, brief, i, objects, tier);
        tier->search.size_bytes = 0; /* that of a summary or of trails follows the store's */
        crumb_complete_search(&tier->search, (uint64_t)objects);
    }
    return scenario;
}
