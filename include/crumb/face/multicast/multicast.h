/* A link for one UDP multicast group on one interface. As in NFD, the whole group is a single face:
 * requests and answers alike go to every member, and no further than the local network. */
#pragma once

#include <crumb/face/link.h>

/* Whether `listener` is the way to the udp:// address `group`, which need not name an interface. */
static inline bool crumb_listener_has_joined(const struct crumb_address *listener,
                                             const struct crumb_address *group)
{
    return listener->scheme == CRUMB_MULTICAST &&
           (group->scheme == CRUMB_UDP || group->scheme == CRUMB_MULTICAST) &&
           listener->port == group->port && crumb_ip_equal(&listener->ip, &group->ip) &&
           (group->interface[0] == '\0' || strcmp(listener->interface, group->interface) == 0);
}

/* Joins the group of a CRUMB_MULTICAST listener. Worker 0 drives the link. */
struct crumb_link *crumb_multicast_link_open(const struct crumb_address *listener,
                                             struct crumb_error *error);
