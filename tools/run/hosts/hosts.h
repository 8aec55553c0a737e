/* The host names among a router's upstreams and peers, and the last addresses of each. These calls
 * may wait for a name server, so they are for no thread that handles packets or walkers. */
#pragma once

#include <crumb/base/config/router.h>
#include <crumb/config/file.h>

struct crumb_hosts;

struct crumb_hosts *crumb_hosts_create(struct crumb_error *error);
void crumb_hosts_free(struct crumb_hosts *hosts);

/* Looks up the names of `config`, all at once. One that gives no address is a warning, and keeps
 * those that it had. False only for too many names, or no memory. */
bool crumb_hosts_look_up(struct crumb_hosts *hosts, const struct crumb_config *config,
                         struct crumb_error *error);
/* Forgets the names that `config`, the one in force, does not have. */
void crumb_hosts_prune(struct crumb_hosts *hosts, const struct crumb_config *config);

unsigned crumb_hosts_count(const struct crumb_hosts *hosts);
unsigned crumb_hosts_unresolved(const struct crumb_hosts *hosts);
/* Goes up whenever a name's addresses change. */
uint64_t crumb_hosts_edition(const struct crumb_hosts *hosts);

/* Makes `resolved` a copy of `config`, whose names have been looked up, with addresses in their
 * place. It shares the rest with `config`, so the caller ends with crumb_config_free_addresses. */
bool crumb_hosts_fill_in(const struct crumb_hosts *hosts, const struct crumb_config *config,
                         struct crumb_config *resolved, struct crumb_error *error);
