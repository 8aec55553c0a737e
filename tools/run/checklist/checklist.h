/* Checking this machine against a router's file: before a start, and for `crumb run --check`. */
#pragma once

#include <crumb/run/needs.h>

/* `path` is the file's, or NULL. Warns of what is amiss, and fails if a start cannot succeed. */
bool crumb_checklist_allows_start(const char *path, const struct crumb_config *config,
                                  const struct crumb_needs *needs, struct crumb_error *error);

/* The report of `--check`. The file may be meant for another machine, so nothing fails. */
void crumb_checklist_print(const char *path, const struct crumb_config *config,
                           const struct crumb_needs *needs, bool json);
