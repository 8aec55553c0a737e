/* A request on its way up: a hit, or a breadcrumb and then a search or the next router. */
#include "network.h"

struct interest {
    struct crumb_message message;
    uint8_t mark;
};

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
    crumb_sim_offer_to_memory(sim, router, name);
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
                                         uint32_t asker, uint8_t mark)
{
    struct crumb_sim_breadcrumb *breadcrumb =
        crumb_sim_breadcrumb_find(&sim->breadcrumbs, router, name);
    bool is_new = breadcrumb == NULL;
    crumb_sim_tally(sim, router)->aggregated += !is_new;
    if (is_new)
        breadcrumb = crumb_sim_breadcrumb_add(&sim->breadcrumbs, router, name);
    if (breadcrumb == NULL) {
        sim->out_of_memory = true;
        return NULL;
    }
    breadcrumb->for_user |= mark < CRUMB_MARK_RELAYED;
    breadcrumb->highest_mark = CRUMB_MAX(breadcrumb->highest_mark, mark);
    if (is_new && !crumb_sim_search(sim, breadcrumb, asker))
        crumb_sim_go_upward(sim, breadcrumb);
    return breadcrumb;
}

static void interest_arrives(struct crumb_sim *sim, uint32_t node, struct crumb_message *message)
{
    if (node == CRUMB_ORIGIN || hits(sim, node, message->name)) {
        crumb_sim_answer(sim, node, message->from, message->name);
        return;
    }
    struct crumb_sim_breadcrumb *breadcrumb =
        miss(sim, node, message->name, message->from, ((struct interest *)message)->mark);
    if (breadcrumb != NULL && !crumb_sim_breadcrumb_join(breadcrumb, message->from))
        sim->out_of_memory = true;
}

void crumb_sim_go_upward(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb)
{
    if (breadcrumb->went_upward)
        return;
    breadcrumb->went_upward = true;
    uint32_t router = breadcrumb->router, upstream;
    const struct interest interest = {
        {interest_arrives, router, breadcrumb->name},
        crumb_placement_mark(crumb_sim_placement(sim, router), breadcrumb->highest_mark)};
    uint64_t arrival_ns =
        crumb_testbed_forward(&sim->testbed, router, breadcrumb->name, sim->now_ns, &upstream);
    crumb_sim_schedule(sim, arrival_ns, upstream, &interest.message, sizeof(interest));
}

/* A miss that goes straight to the origin and is back in no time needs no breadcrumb or message. */
static bool fetches_at_once(struct crumb_sim *sim, uint32_t router, uint32_t name)
{
    struct crumb_testbed *testbed = &sim->testbed;
    if (crumb_sim_site(sim, router)->depth > 1 ||
        sim->routers[router].searcher.config.kind != CRUMB_SEARCH_NONE ||
        crumb_sim_placement(sim, router)->kind != CRUMB_PLACE_EVERYWHERE ||
        testbed->topology.origins != NULL || crumb_links_take_time(testbed->scenario) ||
        testbed->scenario->service_rate > 0)
        return false;
    crumb_testbed_serve(testbed, router, name, sim->now_ns);
    crumb_sim_offer(sim, router, name);
    return true;
}

void crumb_sim_user_request(struct crumb_sim *sim, uint32_t router, uint32_t name, bool measured)
{
    if (hits(sim, router, name) || fetches_at_once(sim, router, name)) {
        sim->testbed.answered += measured;
        return;
    }
    struct crumb_sim_breadcrumb *breadcrumb = miss(sim, router, name, 0, 0);
    if (breadcrumb != NULL && measured) {
        crumb_sim_breadcrumb_wait(breadcrumb, sim->now_ns);
        breadcrumb->measured_users++;
    }
}
