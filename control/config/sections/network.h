/* The sections of a router file that hold addresses. Each takes NULL for one that is left out. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/config/yaml/document.h>

/* Reads `select`, `spread` and `window`. The caller lists them among the map's keys. */
bool crumb_read_select(const struct crumb_entry *map, struct crumb_select *select,
                       struct crumb_error *error);

bool crumb_read_listen(const struct crumb_entry *list, struct crumb_config *config,
                       struct crumb_error *error);
bool crumb_read_ports(const struct crumb_entry *list, struct crumb_config *config,
                      struct crumb_error *error);
bool crumb_read_routes(const struct crumb_entry *list, struct crumb_config *config,
                       struct crumb_error *error);
bool crumb_read_domain(const struct crumb_entry *section, struct crumb_config *config,
                       struct crumb_error *error);
bool crumb_read_registration(const struct crumb_entry *section, struct crumb_config *config,
                             struct crumb_error *error);
bool crumb_read_http(const struct crumb_entry *entry, struct crumb_config *config,
                     struct crumb_error *error);

bool crumb_read_subnet(const struct crumb_entry *entry, struct crumb_subnet *subnet,
                       struct crumb_error *error);
/* After the listeners, ports and registration, on which it depends. */
bool crumb_read_guard(const struct crumb_entry *section, struct crumb_config *config,
                      struct crumb_error *error);

bool crumb_read_networks(const struct crumb_entry *list, struct crumb_networks *networks,
                         struct crumb_error *error);

bool crumb_read_websocket(const struct crumb_entry *section, struct crumb_config *config,
                          struct crumb_error *error);

/* A tool that rewrites YAML 1.1 turns "off" into "false". */
static inline bool crumb_entry_is_off(const struct crumb_entry *entry)
{
    return entry != NULL && (strcmp(entry->text, "off") == 0 || strcmp(entry->text, "false") == 0);
}
