/* Fetching a folder with all that is in it. */
#pragma once

#include "save.h"

/* The fetch is open on the listing of `name`. A file that the publisher refuses is reported and
 * passed over, and the result is a failure at the end. Nothing is deleted from `path`. */
bool crumb_save_folder(struct crumb_saver *saver, struct crumb_bytes name, const char *path);
