/* What management needs of a router's file. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/forward/routes.h>

struct crumb_file_settings {
    struct crumb_routes *routes; /* the caller's */
    unsigned peer_count;         /* the first of the domain; neighbours come after them */
    bool neighbours_are_peers;
    struct crumb_registration_config registration;
};
