/* Faces and listeners as NFD writes them, as in udp4://192.0.2.1:6363. NLSR compares these texts
 * with its own, so they have NFD's canonical form. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/face/link.h>

struct crumb_uri {
    char text[sizeof("dev://") + sizeof(((struct crumb_port_config *)NULL)->device)];
};

/* Where a router takes packets: the listeners and ports of its file. */
struct crumb_channels {
    struct crumb_address *listeners;
    unsigned listener_count;
    struct crumb_port_config *ports; /* the first links are theirs */
    unsigned port_count;
};

/* False for no memory. */
bool crumb_channels_copy(struct crumb_channels *channels, const struct crumb_config *config);
void crumb_channels_clear(struct crumb_channels *channels);

struct crumb_uri crumb_listener_uri(const struct crumb_address *listener);
struct crumb_uri crumb_port_uri(const struct crumb_port_config *port);
struct crumb_uri crumb_remote_uri(const struct crumb_face *face);
/* That of the listener or port that the face uses. One that the router dialed has port 0. */
struct crumb_uri crumb_local_uri(const struct crumb_channels *channels,
                                 const struct crumb_links *links, const struct crumb_face *face,
                                 bool is_dialed);

/* The address that faces/create names. No host name is looked up. `local_uri` may be empty. */
bool crumb_uri_parse(const struct crumb_channels *channels, struct crumb_bytes uri,
                     struct crumb_bytes local_uri, struct crumb_address *address,
                     struct crumb_error *error);
