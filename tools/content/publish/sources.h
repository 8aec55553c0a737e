/* The two kinds of source. Each returns NULL after an error. */
#pragma once

#include "catalog.h"
#include "tools/content/publish/names/exclude.h"

struct crumb_origin_config {
    const char *url;
    struct crumb_texts redirects; /* further URLs below which a redirect may lead */
    const char *ca_file;          /* or NULL */
    uint64_t timeout_ns;
    uint64_t spool_bytes;
};

/* Warns of the secrets that it finds. `exclusions` must last, since listings leave them out. */
struct crumb_source *crumb_folder_source_open(const char *path, struct crumb_exclusions *exclusions,
                                              struct crumb_error *error);
struct crumb_source *crumb_origin_source_open(const struct crumb_origin_config *config,
                                              struct crumb_error *error);
