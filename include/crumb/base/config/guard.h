/* What keeps one sender from harming the router, its other users, or a third party whose address
 * it forges. docs/reference/security.md gives the threat model. */
#pragma once

#include <crumb/base/limits.h>
#include <crumb/base/net/address.h>

struct crumb_networks {
    struct crumb_subnet at[CRUMB_MAX_NETWORKS];
    unsigned count;
};

static inline bool crumb_networks_hold(const struct crumb_networks *networks,
                                       const struct crumb_ip *ip)
{
    for (unsigned i = 0; i < networks->count; i++) {
        if (crumb_subnet_holds(&networks->at[i], ip))
            return true;
    }
    return false;
}

struct crumb_guard_config {
    bool exposed; /* a listener or port is beyond loopback */
    bool screens; /* and what follows, but for `face_share`, applies to it */
    struct crumb_networks allow;
    struct crumb_networks producers; /* allowed too, since they may register */
    struct crumb_networks trust;     /* allowed, and with no limit */
    uint32_t rate;                   /* UDP packets a second from one source; 0 for no limit */
    double face_share; /* of the breadcrumb memory that other faces leave; 1 for all */
};
