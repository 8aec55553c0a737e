#include "disks.h"
#include "tools/study/report/disk.h"
#include "tools/study/sim/sim.h"

#include <crumb/disk/cost.h>
#include <crumb/store/cost.h>

#define MARGIN 0.03 /* of the target's misses or time, and of the reads, for the model's error */
#define HALVINGS 9
#define ROUNDS 2
#define LEAST_OBJECTS 16
/* Sizes are multiples of the stores that would reach the target with no disk. */
#define LEAST_MEMORY 1e-5
#define LEAST_DISK 0.25
#define MOST_DISK 64.0
/* A disk drops a segment at a time, and holds the list of what was in memory. */
#define SPARE_DISK 1.03

struct sizer {
    const struct crumb_scenario *given;
    const struct crumb_target *target;
    struct crumb_plan *plan;
    uint64_t alone[CRUMB_MAX_TIERS]; /* objects, with no disk */
    double memory, disk;
    void (*progress)(void *context);
    void *context;
    struct crumb_error *error;
    bool failed;
};

static uint64_t scaled(const struct sizer *sizer, unsigned tier, double scale, uint64_t most)
{
    return (uint64_t)fmin(fmax(ceil((double)sizer->alone[tier] * scale), LEAST_OBJECTS),
                          (double)CRUMB_MIN(most, sizer->given->workload.names));
}

static void evaluate(struct sizer *sizer)
{
    struct crumb_plan *plan = sizer->plan;
    const uint64_t most_on_disk = (uint64_t)(CRUMB_MAX_DISK_BYTES / SPARE_DISK) /
                                  crumb_disk_cost_bytes(sizer->target->object_bytes);
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        struct crumb_tier *tier = &plan->scenario.tiers[i];
        if (tier->placement.no_store)
            continue;
        tier->policy = sizer->given->tiers[i].policy; /* the planned one suits a larger memory */
        tier->store.objects = scaled(sizer, i, sizer->memory, sizer->alone[i]);
        tier->store.disk.objects = scaled(sizer, i, sizer->disk, most_on_disk);
        tier->store.disk.upper = sizer->given->tiers[i].store.disk.upper;
    }
    sizer->progress(sizer->context);
    sizer->failed =
        sizer->failed || !crumb_predict(&plan->scenario, &plan->prediction, sizer->error);
    plan->expected = plan->prediction.report;
    if (!sizer->failed && plan->scenario.workload.trace != NULL)
        sizer->failed = !crumb_simulate(&plan->scenario, &plan->expected, sizer->error);
}

static bool reaches_target(const struct sizer *sizer, double share)
{
    const struct crumb_target *target = sizer->target;
    const struct crumb_report *report = &sizer->plan->expected;
    if (target->hit_rate > 0)
        return report->origin_share <= share * (1 - target->hit_rate);
    if (target->origin_load > 0)
        return report->origin_load <= share * target->origin_load;
    return !report->origin_overloaded &&
           report->mean_time <= share * (double)target->mean_time_ns / CRUMB_SECOND;
}

static bool spares_disks(const struct sizer *sizer, double share)
{
    const struct crumb_scenario *scenario = &sizer->plan->scenario;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        if (crumb_disk_reads(scenario, &sizer->plan->expected, i) >
            share * sizer->target->disk_reads)
            return false;
    }
    return true;
}

/* Sets `*scale` to the least between the bounds that suffices, or else to the higher one. */
static void shrink(struct sizer *sizer, double *scale, double least, double most,
                   bool (*suffices)(const struct sizer *sizer, double share))
{
    for (unsigned i = 0; i < HALVINGS && !sizer->failed; i++) {
        *scale = sqrt(least * most);
        evaluate(sizer);
        *(suffices(sizer, 1 - MARGIN) ? &most : &least) = *scale;
    }
    *scale = most;
}

static void list_memories(const struct sizer *sizer)
{
    struct crumb_plan *plan = sizer->plan;
    plan->objects = plan->memory_bytes = 0;
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        const struct crumb_tier *tier = &plan->scenario.tiers[i];
        if (tier->placement.no_store)
            continue;
        uint64_t bytes = tier->store.objects * crumb_object_cost_bytes(sizer->target->object_bytes);
        plan->stores[i] = (struct crumb_store_config){
            .size_bytes = CRUMB_MAX(bytes, CRUMB_MIN_STORE_BYTES), .objects = tier->store.objects};
        plan->objects += tier->store.objects * crumb_tier_routers(tier);
        plan->memory_bytes += plan->stores[i].size_bytes * crumb_tier_routers(tier);
    }
}

static const char *find_shortfall(const struct sizer *sizer)
{
    const struct crumb_target *target = sizer->target;
    if (!reaches_target(sizer, 1))
        return "no disk is large enough";
    if (!spares_disks(sizer, 1))
        return "the disks would be read too often; plan without them";
    if ((target->memory_bytes != 0 && sizer->plan->memory_bytes > target->memory_bytes) ||
        (target->objects != 0 && sizer->plan->objects > target->objects))
        return "keeping the disks' reads that low takes more memory than the budget";
    return NULL;
}

static bool size_both(struct sizer *sizer)
{
    struct crumb_plan *plan = sizer->plan;
    struct crumb_scenario bare = *sizer->given;
    struct crumb_target figure = *sizer->target;
    figure.memory_bytes = figure.objects = 0;
    if (!crumb_target_has_figure(&figure))
        return crumb_reject(sizer->error, "to size disks the plan needs a figure to reach; add a "
                                          "hit rate, an origin load or a mean time");
    for (unsigned i = 0; i < bare.tier_count; i++)
        bare.tiers[i].store.disk = (struct crumb_disk_config){0};
    if (!crumb_plan_make(&bare, &figure, sizer->progress, sizer->context, plan, sizer->error))
        return false;
    for (unsigned i = 0; i < bare.tier_count; i++)
        sizer->alone[i] = plan->scenario.tiers[i].store.objects;
    sizer->disk = 2;
    for (unsigned round = 0; round < ROUNDS; round++) {
        shrink(sizer, &sizer->memory, LEAST_MEMORY, 1, spares_disks);
        shrink(sizer, &sizer->disk, LEAST_DISK, MOST_DISK, reaches_target);
    }
    evaluate(sizer);
    /* The last change of the disk may have given it a few more reads. */
    while (!sizer->failed && sizer->memory < 1 && !spares_disks(sizer, 1)) {
        sizer->memory *= 1.05;
        evaluate(sizer);
    }
    list_memories(sizer);
    const char *shortfall = find_shortfall(sizer);
    if (shortfall != NULL && (plan->reached || reaches_target(sizer, 1)))
        plan->reason = crumb_sprintf("%s", shortfall);
    plan->reached = shortfall == NULL;
    return !sizer->failed;
}

bool crumb_plan_with_disks(const struct crumb_scenario *scenario, const struct crumb_target *target,
                           void (*progress)(void *context), void *context, struct crumb_plan *plan,
                           struct crumb_error *error)
{
    struct sizer sizer = {scenario,           target,        plan, .progress = progress,
                          .context = context, .error = error};
    if (!(target->disk_reads > 0
              ? size_both(&sizer)
              : crumb_plan_make(scenario, target, progress, context, plan, error)))
        return false;
    for (unsigned i = 0; i < plan->scenario.tier_count; i++) {
        struct crumb_disk_config disk = plan->scenario.tiers[i].store.disk;
        double bytes =
            SPARE_DISK * (double)disk.objects * (double)crumb_disk_cost_bytes(target->object_bytes);
        if (crumb_has_disk(&disk))
            disk.size_bytes =
                (uint64_t)fmin(fmax(bytes, CRUMB_MIN_DISK_BYTES), CRUMB_MAX_DISK_BYTES);
        plan->stores[i].disk = disk;
    }
    return true;
}
