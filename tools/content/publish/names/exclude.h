/* Which paths a publisher keeps to itself, and a warning about those that it likely should. */
#pragma once

#include <crumb/config/value.h>

struct crumb_exclusions {
    struct crumb_texts patterns; /* as in a .gitignore, without `!` */
    unsigned warned;             /* a bit for each kind of secret */
};

bool crumb_exclusions_check(const struct crumb_exclusions *exclusions, struct crumb_error *error);

/* Whether a pattern matches `path` or a folder above it. A folder's path ends in a slash. */
bool crumb_is_excluded(const struct crumb_exclusions *exclusions, const char *path);

/* For a path that is served. Warns on standard error, once for each kind of secret. */
void crumb_warn_of_secret(struct crumb_exclusions *exclusions, const char *path);
/* Does so for the first CRUMB_SECRET_SEARCH_ENTRIES of a folder, the shallowest first. */
void crumb_warn_of_secrets(struct crumb_exclusions *exclusions, const char *folder);
