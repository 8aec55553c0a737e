#include "plot.h"
#include "svg.h"

static bool add_figure(struct crumb_plot *plot, const char *key, struct crumb_error *error)
{
    struct crumb_suggestion suggestion = {.wrong = key};
    for (enum crumb_figure figure = 0; figure < CRUMB_FIGURES; figure++) {
        crumb_suggestion_add(&suggestion, crumb_figure_words(figure).key);
        if (strcmp(key, crumb_figure_words(figure).key) != 0)
            continue;
        if (plot->count == CRUMB_FIGURES)
            return crumb_reject(error, "--show names a figure twice");
        plot->figures[plot->count++] = figure;
        return true;
    }
    return crumb_reject(error, "--show has no figure \"%s\"; %s", key,
                        crumb_suggestion_format(&suggestion).text);
}

bool crumb_plot_prepare(struct crumb_plot *plot, const char *path, const char *show,
                        struct crumb_error *error)
{
    *plot = (struct crumb_plot){.path = path};
    for (const char *at = show; at != NULL; at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL) {
        if (!add_figure(plot, crumb_sprintf("%.*s", (int)strcspn(at, ","), at).text, error))
            return false;
    }
    return crumb_svg_check_path(path, error);
}

struct extent {
    double least, most;
};

static struct extent extent_of(const struct crumb_sweep *sweep, enum crumb_figure figure)
{
    struct extent extent = {INFINITY, 0};
    for (unsigned i = 0; i < 2 * sweep->files.count * sweep->range.count; i++) {
        const struct crumb_sweep_point *point = &sweep->points[i / 2];
        if (!(i % 2 == 0 ? point->is_predicted : point->is_measured))
            continue;
        double value =
            crumb_figure_of(i % 2 == 0 ? &point->predicted : &point->measured, figure).value;
        extent = (struct extent){fmin(extent.least, value), fmax(extent.most, value)};
    }
    return extent;
}

static struct crumb_string label_of(double value, bool seconds)
{
    return seconds && value > 0
               ? crumb_duration_format((uint64_t)fmin(value * CRUMB_SECOND + 0.5, 0x1p63))
               : crumb_sprintf("%.7g", value);
}

static void draw_axes(struct crumb_panel *panel, const struct crumb_svg *svg, unsigned index,
                      const struct crumb_sweep *sweep, enum crumb_figure figure)
{
    const struct crumb_range *range = &sweep->range;
    const bool words = range->kind == CRUMB_RANGE_WORDS;
    struct extent extent = extent_of(sweep, figure);
    bool logarithmic = range->logarithmic && figure > CRUMB_FIGURE_ORIGIN_SHARE &&
                       extent.least > 0 && extent.most > 4 * extent.least;
    panel->y = logarithmic ? crumb_axis_over(extent.least / 1.2, extent.most * 1.2, true, true, 0)
                           : crumb_axis_over(0, extent.most, false, true, 1e-9);
    panel->x =
        crumb_axis_over(range->from - 0.5 * words, range->to + 0.5 * words, range->logarithmic,
                        false, words || range->kind == CRUMB_RANGE_WHOLE_NUMBERS);
    crumb_panel_begin(panel, svg, index, crumb_figure_words(figure).title, range->key.text);
    for (unsigned i = 0; i < panel->y.count; i++)
        crumb_panel_mark_y(panel, panel->y.ticks[i],
                           label_of(panel->y.ticks[i], figure == CRUMB_FIGURE_MEAN_TIME).text);
    for (unsigned i = 0; words && i < range->count; i++)
        crumb_panel_mark_x(panel, i, range->values[i].text);
    for (unsigned i = 0; !words && i < panel->x.count; i++)
        crumb_panel_mark_x(panel, panel->x.ticks[i],
                           label_of(panel->x.ticks[i], range->kind == CRUMB_RANGE_SECONDS).text);
}

/* The line breaks where there is no figure. Listed values have a dash each, and no line between. */
static void draw_file(struct crumb_panel *panel, const struct crumb_sweep *sweep,
                      enum crumb_figure figure, unsigned file)
{
    const struct crumb_range *range = &sweep->range;
    bool dashes = range->listed || range->count == 1;
    crumb_panel_begin_line(panel, file, "predicted");
    for (unsigned i = 0; i < range->count; i++) {
        const struct crumb_sweep_point *point = crumb_sweep_point(sweep, file, i);
        double value = point->is_predicted ? crumb_figure_of(&point->predicted, figure).value : NAN;
        (dashes ? crumb_panel_dash : crumb_panel_line_to)(panel, range->values[i].number, value);
    }
    crumb_panel_end_line(panel);
    for (unsigned i = 0; i < range->count; i++) {
        const struct crumb_sweep_point *point = crumb_sweep_point(sweep, file, i);
        struct crumb_figure_value measured = crumb_figure_of(&point->measured, figure);
        if (point->is_measured && !isnan(measured.value))
            crumb_panel_point(panel, file, range->values[i].number, measured.value,
                              measured.margin);
    }
}

static void draw_legend(struct crumb_svg *svg, const struct crumb_sweep *sweep)
{
    for (unsigned file = 0; file < sweep->files.count; file++) {
        const char *slash = strrchr(sweep->files.at[file], '/');
        crumb_svg_legend(svg, file, slash != NULL ? slash + 1 : sweep->files.at[file]);
    }
    struct crumb_string points =
        crumb_sprintf(" Points: %s, with 95%% intervals.", sweep->command->name);
    crumb_svg_remark(svg, crumb_sprintf("Lines: %s.%s", sweep->predictor,
                                        sweep->command->measure != NULL ? points.text : "")
                              .text);
}

bool crumb_plot_write(struct crumb_plot *plot, const struct crumb_sweep *sweep,
                      struct crumb_error *error)
{
    if (plot->count == 0) {
        bool takes_time = extent_of(sweep, CRUMB_FIGURE_MEAN_TIME).most > 0;
        plot->figures[plot->count++] = CRUMB_FIGURE_HIT_RATE;
        plot->figures[plot->count++] = takes_time ? CRUMB_FIGURE_MEAN_TIME : CRUMB_FIGURE_MEAN_HOPS;
    }
    struct crumb_svg svg;
    if (!crumb_svg_open(&svg, plot->path, plot->count, sweep->files.count + 1, error))
        return false;
    for (unsigned i = 0; i < plot->count; i++) {
        struct crumb_panel panel;
        draw_axes(&panel, &svg, i, sweep, plot->figures[i]);
        for (unsigned file = 0; file < sweep->files.count; file++)
            draw_file(&panel, sweep, plot->figures[i], file);
        crumb_panel_end(&panel);
    }
    draw_legend(&svg, sweep);
    return crumb_svg_close(&svg, error);
}
