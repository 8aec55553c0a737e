/* Saving a fetched file, and the totals of all that one command saves. */
#pragma once

#include "tools/content/fetch/fetch.h"
#include "tools/content/get/output/output.h"
#include "tools/content/get/output/progress.h"

struct crumb_saver {
    struct crumb_fetch *fetch;
    bool keeps_partial; /* after an interrupt too, and however little has come */
    struct crumb_progress progress;
    struct crumb_error *error;

    /* Of all files so far. */
    uint64_t files, unchanged, failed;
    uint64_t size_bytes, resumed_bytes, segments;
    bool has_stale;
};

/* Both close `output`. The first copies the open fetch to it, and the second follows a failure. */
bool crumb_save_file(struct crumb_saver *saver, struct crumb_output *output);
bool crumb_save_nothing(struct crumb_saver *saver, struct crumb_output *output);

/* Takes the fetch's error, or after a success warns if its version is stale. Returns `is_open`. */
bool crumb_save_note_open(struct crumb_saver *saver, bool is_open);
