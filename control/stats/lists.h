/* The lists of an overview, as JSON arrays. Each is NULL if there is no memory. */
#pragma once

#include <crumb/router/overview.h>

#include <jansson.h>

json_t *crumb_names_json(const struct crumb_lists *lists);
json_t *crumb_files_json(const struct crumb_lists *lists);
json_t *crumb_peers_json(const struct crumb_lists *lists);
json_t *crumb_routes_json(const struct crumb_lists *lists);

/* export.c: all of /stats.json. */
json_t *crumb_overview_json(const struct crumb_overview *overview);
