#include "design.h"

#include <crumb/policy/tuner.h>
#include <crumb/store/cost.h>

#define LEAST_OBJECTS 16 /* the model of a smaller store is rough */
#define WEIGHTS 10       /* no tier has less than a 32nd of another's memory */
#define MOST_UPPER 4
#define FIRST_PACE 4
#define MOST_PACE 12
#define LEAST_WALK_NS (5 * CRUMB_MS)

static bool has_store(const struct crumb_tier *tier)
{
    return !tier->placement.no_store;
}

static uint64_t most_objects(const struct crumb_brief *brief)
{
    uint64_t most = CRUMB_MIN(CRUMB_MAX_STORE_BYTES / brief->object_cost_bytes,
                              (uint64_t)CRUMB_MAX_STORE_OBJECTS);
    return CRUMB_MIN(most, brief->scenario->workload.names);
}

uint64_t crumb_brief_store_bytes(const struct crumb_brief *brief, uint64_t objects)
{
    return CRUMB_MAX(objects * brief->object_cost_bytes, CRUMB_MIN_STORE_BYTES);
}

static bool can_plan(const struct crumb_scenario *scenario, struct crumb_error *error)
{
    if (scenario->graph != NULL)
        return crumb_reject(error, "plan works on tiers, not on a topology; size a graph's stores "
                                   "with `crumb model --sweep store.objects=A..B`");
    if (scenario->tier_count > CRUMB_MAX_PLAN_TIERS)
        return crumb_reject(error, "plan takes at most %d tiers; use fewer", CRUMB_MAX_PLAN_TIERS);
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        const struct crumb_tier *tier = &scenario->tiers[i];
        if (tier->placement.kind != CRUMB_PLACE_EVERYWHERE)
            return crumb_reject(error, "plan keeps content everywhere; remove `placement`");
        if (has_store(tier) && tier->policy.kind != CRUMB_POLICY_COUNTER &&
            tier->policy.kind != CRUMB_POLICY_LRU)
            return crumb_reject(error,
                                "plan sizes stores of counters or LRU; give tier %u one of "
                                "those kinds, or no policy",
                                i + 1);
    }
    return true;
}

bool crumb_brief_init(struct crumb_brief *brief, const struct crumb_scenario *scenario,
                      const struct crumb_target *target, struct crumb_error *error)
{
    *brief = (struct crumb_brief){
        .scenario = scenario,
        .target = target,
        .object_cost_bytes = crumb_object_cost_bytes(target->object_bytes),
    };
    if (!can_plan(scenario, error))
        return false;
    if (target->mean_time_ns != 0 && scenario->link_delay_ns == 0 && scenario->service_rate == 0)
        return crumb_reject(error, "the target is a mean time, but nothing in the scenario takes "
                                   "any; add links.delay or origin.service_rate");
    uint64_t stores = 0;
    for (unsigned i = 0; i < scenario->tier_count; i++)
        stores += has_store(&scenario->tiers[i]) ? crumb_tier_routers(&scenario->tiers[i]) : 0;
    if (stores == 0)
        return crumb_reject(error, "no tier has a store to plan; remove a `store: none`");

    /* Under a budget of memory, a store holds at least what the least that it may have does. */
    uint64_t least = LEAST_OBJECTS, each = target->objects / stores;
    double budget = target->objects != 0 ? (double)target->objects : INFINITY, unused = 0;
    if (target->memory_bytes != 0) {
        least = CRUMB_MIN_STORE_BYTES / brief->object_cost_bytes;
        unused = (double)(CRUMB_MIN_STORE_BYTES % brief->object_cost_bytes * stores);
        budget = floor(((double)target->memory_bytes - unused) / (double)brief->object_cost_bytes);
        if (target->memory_bytes < stores * CRUMB_MIN_STORE_BYTES)
            return crumb_reject(error, "%.0f stores take at least %s; raise the budget",
                                (double)stores,
                                crumb_size_format(stores * CRUMB_MIN_STORE_BYTES).text);
    } else if (target->objects != 0 && each < least) {
        least = each;
        if (least == 0)
            return crumb_reject(error,
                                "%.0f stores hold at least as many objects; raise the budget",
                                (double)stores);
    }
    brief->least_objects = CRUMB_MIN(least, most_objects(brief));
    /* With this much, even the tier of least weight holds all that it can. */
    double ample =
        (double)most_objects(brief) * (double)stores * exp2(WEIGHTS / 2.0) * scenario->tier_count;
    double spare = budget - (double)(brief->least_objects * stores);
    brief->budget_binds = budget < (double)most_objects(brief) * (double)stores;
    brief->most_spare = brief->budget_binds ? spare : ample;
    return true;
}

static int most_hops(const struct crumb_brief *brief, const struct crumb_tier *tier)
{
    if (!has_store(tier) || tier->routers > CRUMB_MAX_PEERS)
        return 0;
    return (int)CRUMB_MIN(tier->routers - 1, brief->target->max_hops);
}

/* Real traffic shifts, and the model cannot see that a slow or choosy policy then falls behind. So
 * a trace keeps the default policy. */
static bool tunes_policy(const struct crumb_brief *brief, const struct crumb_tier *tier)
{
    return tier->policy.kind == CRUMB_POLICY_COUNTER && brief->scenario->workload.trace == NULL;
}

struct crumb_design crumb_design_start(const struct crumb_brief *brief)
{
    const struct crumb_scenario *scenario = brief->scenario;
    struct crumb_design design = {.spare = fmin(scenario->workload.names, brief->most_spare)};
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        design.parameters[i][CRUMB_PARAMETER_HOPS] = most_hops(brief, &scenario->tiers[i]);
        design.parameters[i][CRUMB_PARAMETER_WEIGHT] = WEIGHTS / 2;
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
    const struct {
        bool free;
        int least, most;
    } ladders[CRUMB_PARAMETERS] = {
        [CRUMB_PARAMETER_HOPS] = {true, 0, most_hops(brief, given)},
        [CRUMB_PARAMETER_WEIGHT] = {has_store(given) && brief->scenario->tier_count > 1, 0,
                                    WEIGHTS},
        [CRUMB_PARAMETER_UPPER] = {tunes_policy(brief, given), 1,
                                   (int)CRUMB_MIN(MOST_UPPER, given->policy.cap)},
        [CRUMB_PARAMETER_PACE] = {tunes_policy(brief, given), 0, MOST_PACE},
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
                       unsigned index, struct crumb_tier *tier)
{
    struct crumb_policy_config *policy = &tier->policy;
    if (policy->kind != CRUMB_POLICY_COUNTER)
        return;
    double tick_requests =
        exp2(design->parameters[index][CRUMB_PARAMETER_PACE]) * (double)tier->store.objects;
    policy->upper = (uint32_t)design->parameters[index][CRUMB_PARAMETER_UPPER];
    policy->lower = 0;
    policy->auto_rate = !tunes_policy(brief, tier);
    policy->rate = three_digits(
        fmin(fmax(design->requests[index] / tick_requests, CRUMB_LEAST_DECAY), CRUMB_MOST_DECAY));
    if (policy->auto_rate)
        policy->rate =
            crumb_tuner_steady_rate(brief->scenario->workload.rate, 0, (double)tier->store.objects);
}

/* The walk gets a time that it all but never needs, so that only a lost walker waits for it. */
static struct crumb_search_config walk_of(const struct crumb_scenario *scenario,
                                          const struct crumb_tier *tier, uint32_t hops)
{
    if (hops == 0)
        return (struct crumb_search_config){.kind = CRUMB_SEARCH_NONE};
    double ns = 2.0 * (hops + 1) * (double)scenario->link_delay_ns;
    if (tier->search.jump_rate > 0)
        ns += (hops + 4 * sqrt(hops) + 4) / tier->search.jump_rate * CRUMB_SECOND;
    uint64_t ms = (uint64_t)fmin(ceil(ns / CRUMB_MS), CRUMB_MAX_WAIT_MS);
    return (struct crumb_search_config){
        .kind = CRUMB_SEARCH_WALK,
        .hops = hops,
        .time_ns = CRUMB_MAX(ms * CRUMB_MS, LEAST_WALK_NS),
        .jump_rate = tier->search.jump_rate,
    };
}

struct crumb_scenario crumb_design_scenario(const struct crumb_design *design,
                                            const struct crumb_brief *brief)
{
    struct crumb_scenario scenario = *brief->scenario;
    double weights[CRUMB_MAX_TIERS], total = 0;
    for (unsigned i = 0; i < scenario.tier_count; i++)
        total += weights[i] = has_store(&scenario.tiers[i])
                                  ? exp2(design->parameters[i][CRUMB_PARAMETER_WEIGHT] / 2.0)
                                  : 0;
    for (unsigned i = 0; i < scenario.tier_count; i++) {
        struct crumb_tier *tier = &scenario.tiers[i];
        tier->search =
            walk_of(&scenario, tier, (uint32_t)design->parameters[i][CRUMB_PARAMETER_HOPS]);
        if (!has_store(tier))
            continue;
        double more = design->spare * (weights[i] / total) / crumb_tier_routers(tier);
        tier->store = (struct crumb_store_config){
            .disk = tier->store.disk,
            .objects =
                (uint64_t)fmin((double)brief->least_objects + more, (double)most_objects(brief))};
        set_policy(design, brief, i, tier);
    }
    return scenario;
}
