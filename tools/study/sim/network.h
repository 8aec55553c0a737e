/* The simulated network: routers that send each other messages. Each kind of message names the
 * function that receives it, so a new search or placement adds a file and changes no switch. */
#pragma once

#include "breadcrumbs.h"
#include "tools/study/disk/ghost.h"
#include "tools/study/experiment/events.h"
#include "tools/study/experiment/experiment.h"

#include <crumb/policy/placement.h>
#include <crumb/search/search.h>
#include <crumb/store/ghost.h>

struct crumb_sim_router {
    struct crumb_ghost_store *store;
    struct crumb_ghost_disk *disk; /* or NULL */
    struct crumb_searcher searcher;
    struct crumb_placement placement;
};

struct crumb_sim {
    struct crumb_testbed testbed;
    struct crumb_sim_router *routers; /* by node */
    struct crumb_sim_breadcrumbs breadcrumbs;
    struct crumb_events events;
    struct crumb_tier_totals tiers[CRUMB_MAX_TIERS];
    uint64_t now_ns;
    uint64_t searches;  /* started so far */
    bool out_of_memory; /* whoever meets that sets this and returns, and the run ends */
};

/* The first member of every message and timer. */
struct crumb_message {
    /* The message lasts until this returns, and may be changed and sent on. */
    void (*arrive)(struct crumb_sim *sim, uint32_t node, struct crumb_message *message);
    uint32_t from;
    uint32_t name;
};

/* Has a copy of the `size` bytes at `message` arrive at `node` at `time_ns`. */
void crumb_sim_schedule(struct crumb_sim *sim, uint64_t time_ns, uint32_t node,
                        const struct crumb_message *message, size_t size);

static inline const struct crumb_site *crumb_sim_site(const struct crumb_sim *sim, uint32_t node)
{
    return &sim->testbed.topology.sites[node];
}

static inline struct crumb_tier_totals *crumb_sim_tally(struct crumb_sim *sim, uint32_t router)
{
    return &sim->tiers[crumb_sim_site(sim, router)->tier];
}

static inline const struct crumb_placement *crumb_sim_placement(const struct crumb_sim *sim,
                                                                uint32_t router)
{
    return &sim->routers[router].placement;
}

static inline void crumb_sim_offer_to_memory(struct crumb_sim *sim, uint32_t router, uint32_t name)
{
    const uint64_t *sizes = sim->testbed.scenario->workload.sizes;
    crumb_ghost_store_offer_sized(sim->routers[router].store, name,
                                  sizes != NULL ? (uint32_t)CRUMB_MIN(sizes[name], UINT32_MAX) : 0,
                                  sim->now_ns);
}

/* Offers content that has come from elsewhere to both levels of the router's store. */
static inline void crumb_sim_offer(struct crumb_sim *sim, uint32_t router, uint32_t name)
{
    struct crumb_ghost_disk *disk = sim->routers[router].disk;
    crumb_sim_offer_to_memory(sim, router, name);
    if (disk != NULL) {
        crumb_ghost_disk_offer(disk, name);
        sim->out_of_memory |= crumb_ghost_disk_failed(disk);
    }
}

/* up.c */

void crumb_sim_user_request(struct crumb_sim *sim, uint32_t router, uint32_t name, bool measured);
/* Does nothing for a request that has gone already. */
void crumb_sim_go_upward(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb);

/* down.c */

/* Sends Data from the router or the origin that holds it. */
void crumb_sim_answer(struct crumb_sim *sim, uint32_t from, uint32_t to, uint32_t name);
/* Its Data has come: places a copy, answers those who wait, and erases the breadcrumb. */
void crumb_sim_pass_down(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb,
                         bool from_miss);

/* search.c */

/* False if there is no memory. */
bool crumb_sim_open_searcher(struct crumb_sim *sim, uint32_t router);
/* Starts the router's search for the breadcrumb, which `asker` left (0 for a user). False if it has
 * none. */
bool crumb_sim_search(struct crumb_sim *sim, struct crumb_sim_breadcrumb *breadcrumb,
                      uint32_t asker);
