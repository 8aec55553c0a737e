#include "disk.h"

#include <stdlib.h>

bool crumb_domain_disk_solve(struct crumb_domain_disk *disk, struct crumb_domain_model *domain,
                             const struct crumb_stream *arrivals)
{
    const struct crumb_tier *tier = &domain->scenario->tiers[domain->tier];
    const size_t count = domain->classes->count;
    if (!crumb_has_disk(&tier->store.disk) ||
        (tier->placement.kind == CRUMB_PLACE_EDGE && domain->tier > 0))
        return true;
    if (disk->classes == NULL)
        disk->classes = calloc(count, sizeof(*disk->classes));
    if (disk->classes == NULL)
        return false;
    /* Only a counter in memory can tell the disk of the hits there. */
    bool counts_hits = domain->policy.kind == CRUMB_POLICY_COUNTER;
    for (size_t i = 0; i < count; i++) {
        double rate = arrivals[i].rate / domain->routers;
        double reads = rate * (1 - domain->fates[i].local_hit);
        disk->classes[i] = (struct crumb_disk_class){domain->classes->at[i].names,
                                                     counts_hits ? rate : reads, reads};
    }
    disk->model = crumb_disk_model_fit(&tier->store.disk, disk->classes, count);
    disk->hits = disk->stored = 0;
    for (size_t i = 0; i < count; i++) {
        const struct crumb_disk_class *class = &disk->classes[i];
        struct crumb_fate *fate = &domain->fates[i];
        double held = crumb_disk_model_at(&disk->model, class);
        disk->hits += class->names * class->reads * held * domain->routers;
        disk->stored += class->names * held;
        fate->local_hit += (1 - fate->local_hit) * held;
        fate->aggregated *= 1 - held;
        fate->search = crumb_search_model_at(&domain->search, 1 - fate->local_hit);
    }
    return true;
}

void crumb_domain_disk_shape(const struct crumb_domain_disk *disk,
                             const struct crumb_domain_model *domain, size_t class,
                             struct crumb_stream *misses)
{
    if (disk->classes == NULL || domain->transients == NULL)
        return;
    const struct crumb_lags *lags = crumb_transients_lags(domain->transients);
    double overlap = (1 + domain->search.mean_asked) / domain->routers;
    double poisson = misses->rate * misses->rate;
    for (size_t lag = 0; lag < CRUMB_LAGS; lag++) {
        double lacks =
            crumb_disk_model_after_miss(&disk->model, &disk->classes[class], lags->seconds[lag]);
        misses->pairs[lag] = (misses->pairs[lag] + poisson) * (1 + overlap * (lacks - 1)) - poisson;
    }
}

void crumb_domain_disk_settle(const struct crumb_domain_disk *disk,
                              const struct crumb_domain_model *domain, double scale,
                              struct crumb_settling *settling)
{
    /* Like a timer, with a second for its tick, that relaxes in cached / rho. */
    const struct crumb_policy_config timer = {.kind = CRUMB_POLICY_TTL, .rate = 1};
    for (size_t i = 0; disk->classes != NULL && i < domain->classes->count; i++) {
        const struct crumb_disk_class *class = &disk->classes[i];
        double held = crumb_disk_model_at(&disk->model, class);
        if (held > 0)
            crumb_settling_add(settling, &timer, 1,
                               crumb_disk_model_relaxation(&disk->model, class),
                               class->names * class->reads * held * domain->routers * scale);
    }
}
