#include "brief.h"
#include "tools/study/topology/parts/links.h"

#include <crumb/store/cost.h>

#define LEAST_OBJECTS 16 /* the model of a smaller store is rough */
#define SEGMENT_BYTES 8192

uint64_t crumb_brief_most_objects(const struct crumb_brief *brief)
{
    uint64_t most = CRUMB_MIN(CRUMB_MAX_STORE_BYTES / brief->object_cost_bytes,
                              (uint64_t)CRUMB_MAX_STORE_OBJECTS);
    return CRUMB_MIN(CRUMB_MAX(most, 1), brief->scenario->workload.names);
}

uint64_t crumb_brief_store_bytes(const struct crumb_brief *brief, uint64_t objects)
{
    return CRUMB_MAX(objects * brief->object_cost_bytes, CRUMB_MIN_STORE_BYTES);
}

/* An object that is larger than a packet is stored as segments. */
static uint64_t cost_of_object(uint64_t size_bytes)
{
    if (size_bytes <= CRUMB_MAX_PACKET_BYTES)
        return crumb_object_cost_bytes(size_bytes);
    uint64_t segments = (size_bytes + SEGMENT_BYTES - 1) / SEGMENT_BYTES;
    return segments * crumb_object_cost_bytes((size_bytes + segments - 1) / segments);
}

bool crumb_plans_in_bytes(const struct crumb_scenario *scenario)
{
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (scenario->tiers[i].store.size_bytes != 0)
            return true;
    }
    return false;
}

static bool can_plan(const struct crumb_brief *brief, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = brief->scenario;
    if (scenario->tier_count > CRUMB_MAX_PLAN_TIERS)
        return crumb_reject(error, "plan takes at most %d tiers; use fewer", CRUMB_MAX_PLAN_TIERS);
    bool takes_time = crumb_links_take_time(scenario) || scenario->service_rate > 0;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        const struct crumb_tier *tier = &scenario->tiers[i];
        if (!tier->placement.no_store && tier->policy.kind == CRUMB_POLICY_STATIC)
            return crumb_reject(error,
                                "the names of a static policy settle its size, so there is nothing "
                                "to plan; give tier %u another kind, or no policy",
                                i + 1);
    }
    if (brief->target->disk_reads > 0 &&
        (brief->in_bytes || brief->target->object_bytes > CRUMB_MAX_PACKET_BYTES))
        return crumb_reject(
            error,
            "disks are planned for packets of one size; set --object-size, and use store.objects");
    return !crumb_target_is_time(brief->target) || takes_time ||
           crumb_reject(error, "the target is a mean time, but nothing in the scenario takes any; "
                               "add links.delay or origin.service_rate");
}

bool crumb_brief_init(struct crumb_brief *brief, const struct crumb_scenario *scenario,
                      const struct crumb_target *target, struct crumb_error *error)
{
    *brief = (struct crumb_brief){
        .scenario = scenario,
        .target = target,
        .object_cost_bytes = cost_of_object(target->object_bytes),
        .keeps_stores = !crumb_target_has_figure(target) && !crumb_target_has_budget(target),
        .in_bytes = crumb_plans_in_bytes(scenario),
    };
    if (!can_plan(brief, error))
        return false;
    uint64_t stores = 0;
    for (unsigned i = 0; i < scenario->tier_count; i++)
        stores +=
            scenario->tiers[i].placement.no_store ? 0 : crumb_tier_routers(&scenario->tiers[i]);
    if (stores == 0)
        return crumb_reject(error, "no tier has a store to plan; remove a `store: none`");

    /* Under a budget of memory, a store holds at least what the least that it may have does. */
    uint64_t least = LEAST_OBJECTS, each = target->objects / stores;
    double budget = target->objects != 0 ? (double)target->objects : INFINITY, unused = 0;
    if (target->memory_bytes != 0) {
        least = CRUMB_MAX(CRUMB_MIN_STORE_BYTES / brief->object_cost_bytes, 1);
        uint64_t least_bytes = crumb_brief_store_bytes(brief, least);
        unused = (double)((least_bytes - least * brief->object_cost_bytes) * stores);
        budget = floor(((double)target->memory_bytes - unused) / (double)brief->object_cost_bytes);
        if (target->memory_bytes < stores * least_bytes)
            return crumb_reject(error, "%.0f stores take at least %s; raise the budget",
                                (double)stores, crumb_size_format(stores * least_bytes).text);
    } else if (target->objects != 0 && each < least) {
        least = each;
        if (least == 0)
            return crumb_reject(error,
                                "%.0f stores hold at least as many objects; raise the budget",
                                (double)stores);
    }
    brief->least_objects = CRUMB_MIN(least, crumb_brief_most_objects(brief));
    /* With this much, even the tier of least weight holds all that it can. */
    double ample = (double)crumb_brief_most_objects(brief) * (double)stores *
                   exp2(crumb_brief_weights(brief) / 2.0) * scenario->tier_count;
    double spare = budget - (double)(brief->least_objects * stores);
    brief->budget_binds = budget < (double)crumb_brief_most_objects(brief) * (double)stores;
    brief->most_spare = brief->budget_binds ? spare : ample;
    return true;
}
