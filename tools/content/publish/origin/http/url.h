/* The URLs that an origin may be asked for. */
#pragma once

#include <crumb/config/value.h>

#include <curl/curl.h>

struct crumb_bases {
    CURLU *at[1 + CRUMB_MAX_TEXTS]; /* the source's first; each path ends in a slash */
    unsigned count;
};

bool crumb_bases_add(struct crumb_bases *bases, const char *url, struct crumb_error *error);
void crumb_bases_clear(struct crumb_bases *bases);

/* The URL of a file, for curl_free. NULL if a server might read `path` as leading upward. */
char *crumb_bases_locate(const struct crumb_bases *bases, const char *path);
/* Whether `url` is that of the file `path` with a slash after it, as servers name a folder. */
bool crumb_bases_is_folder(const struct crumb_bases *bases, const char *path, const char *url);
/* Whether `url` is below one of the bases, or below its https twin. */
bool crumb_bases_hold(const struct crumb_bases *bases, const char *url);

/* Where a Location header leads from `url`, without a fragment, for curl_free. Or NULL. */
char *crumb_url_follow(const char *url, const char *location);
