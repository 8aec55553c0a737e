/* The progress bar, on standard error if that is a terminal. */
#pragma once

#include "tools/content/fetch/flow/assembly.h"

struct crumb_progress {
    bool is_wanted;
    bool is_shown;
    uint64_t started_ns, drawn_ns;
    uint64_t first_segment; /* where this file was taken up */
    uint64_t fetched_bytes; /* of it, since then */
};

void crumb_progress_draw(struct crumb_progress *progress, const struct crumb_assembly *assembly,
                         uint64_t now_ns);
void crumb_progress_erase(struct crumb_progress *progress);
