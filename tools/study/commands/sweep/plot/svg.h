/* SVG pictures of panels, two to a row, above a legend. */
#pragma once

#include "axis.h"

#include <crumb/config/value.h>

#include <stdio.h>

struct crumb_svg {
    FILE *to;
    const char *path;
    unsigned legend_top; /* of the next row, in pixels */
};

/* Whether a picture could be written there. For asking before a long run. */
bool crumb_svg_check_path(const char *path, struct crumb_error *error);

bool crumb_svg_open(struct crumb_svg *svg, const char *path, unsigned panels, unsigned legend_rows,
                    struct crumb_error *error);
bool crumb_svg_close(struct crumb_svg *svg, struct crumb_error *error);

/* Rows of the legend: a series with its colour, and a remark. */
void crumb_svg_legend(struct crumb_svg *svg, unsigned series, const char *text);
void crumb_svg_remark(struct crumb_svg *svg, const char *text);

struct crumb_panel {
    FILE *to;
    struct crumb_axis x, y;
    bool joined; /* the line that is open has a point to go on from */
};

/* The caller has set the axes, and marks their ticks next. */
void crumb_panel_begin(struct crumb_panel *panel, const struct crumb_svg *svg, unsigned index,
                       const char *title, const char *x_title);
void crumb_panel_mark_x(const struct crumb_panel *panel, double value, const char *label);
void crumb_panel_mark_y(const struct crumb_panel *panel, double value, const char *label);
void crumb_panel_end(const struct crumb_panel *panel);

/* A line breaks where `y` is NAN. A dash stands alone, as a part of the line that is open. */
void crumb_panel_begin_line(struct crumb_panel *panel, unsigned series, const char *css_class);
void crumb_panel_line_to(struct crumb_panel *panel, double x, double y);
void crumb_panel_dash(struct crumb_panel *panel, double x, double y);
void crumb_panel_end_line(const struct crumb_panel *panel);

/* A measured point, with a bar if `margin` is above 0. */
void crumb_panel_point(const struct crumb_panel *panel, unsigned series, double x, double y,
                       double margin);
