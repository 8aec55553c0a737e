#include "lab.h"
#include "network.h"
#include "sizing.h"

/* What would make the result that of another scenario than the one asked for. */
static bool check_undisturbed(const struct crumb_tier *tier, const struct crumb_stats *stats,
                              struct crumb_error *error)
{
    const uint64_t *count = stats->values;
    if (count[CRUMB_DROP_CONTROL_BUSY] + count[CRUMB_STAT_SEARCHES_SKIPPED] >
        count[CRUMB_STAT_REQUESTS] / 1000)
        return crumb_fail(error,
                          "a router had more than %d walkers waiting to jump; lower workload.rate "
                          "or search.time, or raise search.jump_rate",
                          CRUMB_HELD_WALKERS);
    if (tier->store.objects == 0 && count[CRUMB_STAT_EVICTED] + count[CRUMB_STAT_NOT_STORED] > 0)
        return crumb_fail(error,
                          "a store that should have had room enough was full; set store.objects");
    return true;
}

/* Only what happened after the warm-up counts. */
static bool check_tiers(const struct crumb_network *network, struct crumb_error *error)
{
    const struct crumb_scenario *scenario = network->testbed.scenario;
    for (unsigned i = 0; i < scenario->tier_count; i++) {
        struct crumb_stats change = network->last_stats[i];
        for (size_t stat = 0; stat < CRUMB_STATS; stat++)
            change.values[stat] -= network->first_stats[i].values[stat];
        if (!check_undisturbed(&scenario->tiers[i], &change, error))
            return false;
    }
    return true;
}

bool crumb_lab_measure(struct crumb_network *network, const struct crumb_scenario *scenario,
                       bool monitored, struct crumb_report *report, struct crumb_error *error)
{
    double warm_up_seconds;
    *network = (struct crumb_network){0};
    return crumb_lab_can_run(scenario, error) &&
           crumb_experiment_plan(scenario, &warm_up_seconds, error) &&
           crumb_network_open(network, scenario, monitored, error) &&
           crumb_experiment_run(&network->testbed, &crumb_network_ops, warm_up_seconds, report,
                                error) &&
           check_tiers(network, error);
}

bool crumb_lab_run(const struct crumb_scenario *scenario, struct crumb_report *report,
                   struct crumb_error *error)
{
    struct crumb_network network;
    bool done = crumb_lab_measure(&network, scenario, false, report, error);
    crumb_network_close(&network);
    return done;
}
