/* The progress bar, on standard error if that is a terminal. */
#pragma once

#include "assembly.h"

struct crumb_progress {
    bool is_wanted;
    bool is_shown;
    uint64_t started_ns, drawn_ns;
};

void crumb_progress_draw(struct crumb_progress *progress, const struct crumb_assembly *assembly,
                         uint64_t now_ns);
void crumb_progress_erase(struct crumb_progress *progress);
