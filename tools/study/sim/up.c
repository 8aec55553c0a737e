/* A request on its way up: a hit, or a breadcrumb and then a search or the next router. */
#include "network.h"

/* A counter in memory tells the disk of the hits there. */
static bool hits_either_level(struct crumb_sim *sim, uint32_t router, uint32_t name, bool in_memory)
{
    const struct crumb_sim_router *levels = &sim->routers[router];
    const struct crumb_tier *tier =
        &sim->testbed.scenario->tiers[crumb_sim_site(sim, router)->tier];
    if (in_memory && tier->policy.kind == CRUMB_POLICY_COUNTER)
        crumb_ghost_disk_offer(levels->disk, name);
    if (in_memory || !crumb_ghost_disk_read(levels->disk, name))
        return in_memory;
    crumb_sim_tally(sim, router)->disk_hits++;
    crumb_ghost_store_offer(levels->store, name, sim->now_ns);
    return true;
}

static bool hits(struct crumb_sim *sim, uint32_t router, uint32_t name)
{
    enum crumb_ghost_verdict verdict =
        crumb_ghost_store_request(sim->routers[router].store, name, sim->now_ns);
    sim->out_of_memory |= verdict == CRUMB_GHOST_NO_MEMORY;
    bool hit = verdict == CRUMB_GHOST_HIT;
    if (!(sim->routers[router].disk != NULL ? hits_either_level(sim, router, name, hit) : hit))
        return false;
    crumb_sim_tally(sim, router)->hits++;
    return true;
}

/* The breadcrumb for a miss to wait on, or NULL if there is no memory. */
static struct crumb_sim_breadcrumb *miss(struct crumb_sim *sim, uint32_t router, uint32_t name,
                                         uint32_t asker)
{
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, name);
    if (breadcrumb != NULL) {
        crumb_sim_tally(sim, router)->aggregated++;
        return breadcrumb;
    }
    breadcrumb = crumb_sim_breadcrumb_add(&sim->breadcrumbs, router, name);
    if (breadcrumb == NULL)
        sim->out_of_memory = true;
    else if (!crumb_sim_search(sim, breadcrumb, asker))
        crumb_sim_go_upward(sim, breadcrumb);
    return breadcrumb;
}

static void interest_arrives(struct crumb_sim *sim, uint32_t node, struct crumb_message *interest)
{
    if (node == CRUMB_ORIGIN) {
        uint64_t ready_ns = crumb_origin_serve(
            &sim->testbed.origin,
            crumb_object_bytes(&sim->testbed.scenario->workload, interest->name), sim->now_ns);
        crumb_sim_answer(sim, ready_ns - sim->now_ns, node, interest->from, interest->name);
    } else if (hits(sim, node, interest->name)) {
        crumb_sim_answer(sim, 0, node, interest->from, interest->name);
    } else {
        struct crumb_sim_breadcrumb *breadcrumb = miss(sim, node, interest->name, interest->from);
        if (breadcrumb != NULL)
            breadcrumb->for_user |=
                !crumb_placement_marks(crumb_sim_placement(sim, interest->from));
        if (breadcrumb != NULL && !crumb_sim_breadcrumb_join(breadcrumb, interest->from))
            sim->out_of_memory = true;
    }
}

void crumb_sim_go_upward(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb)
{
    const struct crumb_site *site = crumb_sim_site(sim, breadcrumb->router);
    struct crumb_message interest = {interest_arrives, breadcrumb->router, breadcrumb->name};
    breadcrumb->search = 0;
    crumb_sim_send(sim, 0, crumb_site_upstream(site, &sim->testbed.random), &interest,
                   sizeof(interest));
}

/* A miss that goes straight to the origin and is back in no time needs no breadcrumb or message. */
static bool fetches_at_once(struct crumb_sim *sim, uint32_t router, uint32_t name)
{
    struct crumb_testbed *testbed = &sim->testbed;
    if (crumb_sim_site(sim, router)->depth > 1 ||
        sim->routers[router].searcher.config.kind != CRUMB_SEARCH_NONE ||
        crumb_sim_placement(sim, router)->kind != CRUMB_PLACE_EVERYWHERE ||
        testbed->scenario->link_delay_ns > 0 || testbed->scenario->service_rate > 0)
        return false;
    crumb_origin_serve(&testbed->origin, crumb_object_bytes(&testbed->scenario->workload, name),
                       sim->now_ns);
    crumb_traffic_count_data(&testbed->traffic, CRUMB_ORIGIN, router);
    crumb_sim_offer(sim, router, name);
    return true;
}

void crumb_sim_user_request(struct crumb_sim *sim, uint32_t router, uint32_t name, bool measured)
{
    if (hits(sim, router, name) || fetches_at_once(sim, router, name)) {
        sim->testbed.answered += measured;
        return;
    }
    struct crumb_sim_breadcrumb *breadcrumb = miss(sim, router, name, 0);
    if (breadcrumb != NULL)
        breadcrumb->for_user = true;
    if (breadcrumb != NULL && measured) {
        crumb_sim_breadcrumb_wait(breadcrumb, sim->now_ns);
        breadcrumb->measured_users++;
    }
}
