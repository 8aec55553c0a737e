/* What is amiss in a router file that has been read without an error. */
#pragma once

#include <crumb/config/file.h>
#include <crumb/config/yaml/document.h>

/* `config` was read from `root`, and has had no host name looked up since. */
void crumb_review_config(const struct crumb_entry *root, const struct crumb_config *config,
                         struct crumb_findings *findings);
