/* A sweep as an SVG picture: a panel for each figure, with predicted lines and measured points. */
#pragma once

#include "figures.h"
#include "tools/study/commands/sweep/sweep.h"

struct crumb_plot {
    const char *path;
    enum crumb_figure figures[CRUMB_FIGURES];
    unsigned count; /* with 0, the hit rate, and the mean time or else the hops */
};

/* Before the sweep runs. `show` is NULL, or the keys of figures with commas between. */
bool crumb_plot_prepare(struct crumb_plot *plot, const char *path, const char *show,
                        struct crumb_error *error);
bool crumb_plot_write(struct crumb_plot *plot, const struct crumb_sweep *sweep,
                      struct crumb_error *error);
