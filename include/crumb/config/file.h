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

/* Something amiss in a file that can be read. A router starts in spite of it if it can, since
 * earlier releases did; `--check` fails on a mistake, and warns of the rest. */
struct crumb_finding {
    bool is_mistake;
    struct crumb_error what;
};

struct crumb_findings {
    struct crumb_finding at[16]; /* the first ones */
    unsigned count;
};

/* As crumb_config_load, and after success also fills `findings`. */
bool crumb_config_review(const char *path, struct crumb_config *config,
                         struct crumb_findings *findings, struct crumb_error *error);
/* Prints the findings as warnings. If `is_strict`, the first mistake is an error instead. */
bool crumb_findings_tell(const struct crumb_findings *findings, bool is_strict,
                         struct crumb_error *error);

void crumb_config_free(struct crumb_config *config);
/* Frees only its routes and peers. */
void crumb_config_free_addresses(struct crumb_config *config);
