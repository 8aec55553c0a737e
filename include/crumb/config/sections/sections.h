/* The sections that router and scenario files share. Each reader changes only the keys that the
 * section has, so what it is given is the default, or what a tier inherits. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/config/yaml/document.h>

struct crumb_policy_config crumb_policy_defaults(void);

bool crumb_read_policy(const struct crumb_entry *section, struct crumb_policy_config *policy,
                       struct crumb_error *error);
/* The `names` of a router's policy section. They are to be freed also after a failure. */
bool crumb_read_pinned_names(const struct crumb_entry *section, struct crumb_policy_config *policy,
                             struct crumb_error *error);
void crumb_pinned_names_free(struct crumb_policy_config *policy);

bool crumb_read_store(const struct crumb_entry *section, struct crumb_store_config *store,
                      struct crumb_error *error);
/* Reads `placement` and `store: none` from the map that has them. */
bool crumb_read_placement(const struct crumb_entry *map, struct crumb_placement *placement,
                          struct crumb_error *error);
/* `key` or `key_file`, from the domain section. */
bool crumb_read_domain_key(const struct crumb_entry *section, struct crumb_domain_key *key,
                           struct crumb_error *error);
/* Once all is read: a router with no store pins no name and keeps no other. */
void crumb_leave_out_store(struct crumb_policy_config *policy, struct crumb_store_config *store);
/* Likewise: fills in what the search section left out, for a router that stores `objects`. */
void crumb_complete_search(struct crumb_search_config *search, uint64_t objects);
/* A section that has keys but no `kind` is a walk. */
bool crumb_read_search(const struct crumb_entry *section, struct crumb_search_config *search,
                       struct crumb_error *error);
