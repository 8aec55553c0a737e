/* Reading a router's file. */
#pragma once

#include <crumb/base/config/router.h>

#define CRUMB_DEFAULT_HTTP "127.0.0.1:9363"

/* ADDRESS:PORT */
bool crumb_http_address_parse(const char *text, struct crumb_address *address);

/* The settings of a router with no file. They own no memory. */
void crumb_config_defaults(struct crumb_config *config);

/* After success, the caller frees `config`. Upstreams and peers that are host names have no `ip`.
 */
bool crumb_config_load(const char *path, struct crumb_config *config, struct crumb_error *error);
void crumb_config_free(struct crumb_config *config);
/* Frees only its routes and peers. */
void crumb_config_free_addresses(struct crumb_config *config);
