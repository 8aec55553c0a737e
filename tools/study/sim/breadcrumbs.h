/* The requests that are under way, at all simulated routers, in one table that grows as needed. */
#pragma once

#include <crumb/base/base.h>

struct crumb_sim_asker {
    struct crumb_sim_asker *next;
    uint32_t router;
};

struct crumb_sim_breadcrumb {
    struct crumb_sim_breadcrumb *next; /* in its chain */
    uint32_t router;
    uint32_t name;
    uint64_t search; /* the number of its search while that lasts, and else 0 */
    bool went_upward;
    bool for_user; /* see crumb_arrival for both */
    uint8_t highest_mark;
    struct crumb_sim_asker *askers;
    /* Users need no entry each: their count, and how long they have waited in all. */
    uint64_t measured_users;
    uint64_t waited_until_ns;
    double waited_ns;
};

/* Starts as zeros. */
struct crumb_sim_breadcrumbs {
    struct crumb_sim_breadcrumb **chains;
    size_t size; /* 0 or a power of two */
    size_t count;
};

struct crumb_sim_breadcrumb *crumb_sim_breadcrumb_find(const struct crumb_sim_breadcrumbs *table,
                                                       uint32_t router, uint32_t name);
/* Both fail only for lack of memory. */
struct crumb_sim_breadcrumb *crumb_sim_breadcrumb_add(struct crumb_sim_breadcrumbs *table,
                                                      uint32_t router, uint32_t name);
bool crumb_sim_breadcrumb_join(struct crumb_sim_breadcrumb *breadcrumb, uint32_t asker);

void crumb_sim_breadcrumb_erase(struct crumb_sim_breadcrumbs *table,
                                struct crumb_sim_breadcrumb *breadcrumb);
void crumb_sim_breadcrumbs_free(struct crumb_sim_breadcrumbs *table);

/* Brings `waited_ns` up to date. */
static inline void crumb_sim_breadcrumb_wait(struct crumb_sim_breadcrumb *breadcrumb,
                                             uint64_t now_ns)
{
    breadcrumb->waited_ns +=
        (double)breadcrumb->measured_users * (double)(now_ns - breadcrumb->waited_until_ns);
    breadcrumb->waited_until_ns = now_ns;
}
