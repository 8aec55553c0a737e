/* The sections of a router file that hold addresses. Each takes NULL for one that is left out. */
#pragma once

#include <crumb/config.h>
#include <crumb/document.h>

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
