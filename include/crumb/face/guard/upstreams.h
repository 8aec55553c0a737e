/* The faces that the guard lets pass because routes lead to them. */
#pragma once

#include <crumb/forward/routes.h>

/* The upstreams of all routes, as a set. */
struct crumb_upstreams;

/* Free it with free(). */
struct crumb_upstreams *crumb_upstreams_create(const struct crumb_routes *routes,
                                               struct crumb_error *error);
