#include "plot.h"
#include "axis.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <strings.h>
#include <unistd.h>

/* In pixels. */
enum { PANEL_WIDTH = 470, PANEL_HEIGHT = 340, COLUMNS = 2, LEGEND_ROW = 20 };
enum { LEFT = 66, TOP = 38, WIDTH = 376, HEIGHT = 250 };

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
    const char *ending = strrchr(path, '.');
    if (ending == NULL || strcasecmp(ending, ".svg") != 0)
        return crumb_reject(error, "--plot writes SVG; give it a name that ends in .svg");
    int made = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (made >= 0) {
        close(made);
        unlink(path);
    }
    return made >= 0 || (errno == EEXIST && access(path, W_OK) == 0) ||
           crumb_reject(error, "cannot write %s: %s", path, strerror(errno));
}

struct panel {
    FILE *to;
    const struct crumb_sweep *sweep;
    enum crumb_figure figure;
    struct crumb_axis x, y;
};

/* Okabe and Ito's, which colour-blind readers can tell apart. */
static const char *colour_of(unsigned file)
{
    static const char *const colours[] = {"#0072b2", "#009e73", "#d55e00", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#000000", "#999999"};
    return colours[file % CRUMB_LENGTH(colours)];
}

static void write_text(FILE *to, double x, double y, const char *attributes, const char *text)
{
    fprintf(to, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    struct crumb_string string = crumb_printable(text);
    for (const char *at = string.text; *at != '\0'; at++) {
        if (strchr("<>&", *at) != NULL)
            fprintf(to, "&#%d;", *at);
        else
            fputc(*at, to);
    }
    fputs("</text>\n", to);
}

static double x_of(const struct panel *panel, double value)
{
    return LEFT + WIDTH * crumb_axis_place(&panel->x, value);
}

static double y_of(const struct panel *panel, double value)
{
    return TOP + HEIGHT * (1 - fmin(fmax(crumb_axis_place(&panel->y, value), 0), 1));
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

static void draw_axes(struct panel *panel)
{
    const struct crumb_range *range = &panel->sweep->range;
    const bool words = range->kind == CRUMB_RANGE_WORDS;
    struct extent extent = extent_of(panel->sweep, panel->figure);
    bool logarithmic = range->logarithmic && panel->figure > CRUMB_FIGURE_ORIGIN_SHARE &&
                       extent.least > 0 && extent.most > 4 * extent.least;
    panel->y = logarithmic ? crumb_axis_over(extent.least / 1.2, extent.most * 1.2, true, true, 0)
                           : crumb_axis_over(0, extent.most, false, true, 1e-9);
    panel->x =
        crumb_axis_over(range->from - 0.5 * words, range->to + 0.5 * words, range->logarithmic,
                        false, words || range->kind == CRUMB_RANGE_WHOLE_NUMBERS);
    for (unsigned i = 0; i < panel->y.count; i++) {
        double y = y_of(panel, panel->y.ticks[i]);
        fprintf(panel->to, "<path d=\"M%d %.1fh%d\" stroke=\"#ddd\"/>\n", LEFT, y, WIDTH);
        write_text(panel->to, LEFT - 8, y + 4, "text-anchor=\"end\"",
                   label_of(panel->y.ticks[i], panel->figure == CRUMB_FIGURE_MEAN_TIME).text);
    }
    for (unsigned i = 0; i < (words ? range->count : panel->x.count); i++) {
        double x = x_of(panel, words ? i : panel->x.ticks[i]);
        fprintf(panel->to, "<path d=\"M%.1f %dv5\" stroke=\"#555\"/>\n", x, TOP + HEIGHT);
        write_text(panel->to, x, TOP + HEIGHT + 19, "text-anchor=\"middle\"",
                   words ? range->values[i].text
                         : label_of(panel->x.ticks[i], range->kind == CRUMB_RANGE_SECONDS).text);
    }
    fprintf(panel->to, "<path d=\"M%d %dv%dh%d\" fill=\"none\" stroke=\"#555\"/>\n", LEFT, TOP,
            HEIGHT, WIDTH);
    write_text(panel->to, LEFT, TOP - 16, "font-size=\"14\" font-weight=\"bold\"",
               crumb_figure_words(panel->figure).title);
    write_text(panel->to, LEFT + WIDTH / 2.0, TOP + HEIGHT + 40, "text-anchor=\"middle\"",
               range->key.text);
}

/* The line breaks where there is no figure. Listed values have a dash each, and no line between. */
static void draw_predicted(const struct panel *panel, unsigned file)
{
    const struct crumb_range *range = &panel->sweep->range;
    bool dashes = range->listed || range->count == 1, joined = false;
    fprintf(panel->to,
            "<path class=\"predicted\" fill=\"none\" stroke=\"%s\" stroke-width=\"2\" d=\"",
            colour_of(file));
    for (unsigned i = 0; i < range->count; i++) {
        const struct crumb_sweep_point *point = crumb_sweep_point(panel->sweep, file, i);
        double value = crumb_figure_of(&point->predicted, panel->figure).value;
        bool known = point->is_predicted && !isnan(value);
        if (known)
            fprintf(panel->to, "%c%.1f %.1f%s", joined ? 'L' : 'M',
                    x_of(panel, range->values[i].number) - 10 * dashes, y_of(panel, value),
                    dashes ? "h20" : "");
        joined = known && !dashes;
    }
    fputs("\"/>\n", panel->to);
}

static void draw_measured(const struct panel *panel, unsigned file)
{
    for (unsigned i = 0; i < panel->sweep->range.count; i++) {
        const struct crumb_sweep_point *point = crumb_sweep_point(panel->sweep, file, i);
        struct crumb_figure_value figure = crumb_figure_of(&point->measured, panel->figure);
        double x = x_of(panel, panel->sweep->range.values[i].number);
        if (!point->is_measured || isnan(figure.value))
            continue;
        if (figure.margin > 0)
            fprintf(panel->to, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"%s\"/>\n", x,
                    y_of(panel, figure.value - figure.margin),
                    y_of(panel, figure.value + figure.margin), colour_of(file));
        fprintf(panel->to,
                "<circle class=\"measured\" cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"#fff\" "
                "stroke=\"%s\" stroke-width=\"1.5\"/>\n",
                x, y_of(panel, figure.value), colour_of(file));
    }
}

static void draw_legend(FILE *to, const struct crumb_sweep *sweep, unsigned top)
{
    for (unsigned file = 0; file < sweep->files.count; file++, top += LEGEND_ROW) {
        const char *slash = strrchr(sweep->files.at[file], '/');
        fprintf(to, "<rect x=\"%d\" y=\"%u\" width=\"20\" height=\"8\" fill=\"%s\"/>\n", LEFT,
                top + 6, colour_of(file));
        write_text(to, LEFT + 28, top + 14, "", slash != NULL ? slash + 1 : sweep->files.at[file]);
    }
    struct crumb_string points =
        crumb_sprintf(" Points: %s, with 95%% intervals.", sweep->command->name);
    write_text(to, LEFT, top + 14, "fill=\"#555\"",
               crumb_sprintf("Lines: %s.%s", sweep->predictor,
                             sweep->command->measure != NULL ? points.text : "")
                   .text);
}

static void draw(FILE *to, const struct crumb_plot *plot, const struct crumb_sweep *sweep)
{
    unsigned width = CRUMB_MIN(plot->count, COLUMNS) * PANEL_WIDTH;
    unsigned bottom = (plot->count + COLUMNS - 1) / COLUMNS * PANEL_HEIGHT;
    unsigned height = bottom + (sweep->files.count + 1) * LEGEND_ROW + 8;
    fprintf(to,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%u\" height=\"%u\" viewBox=\"0 0 %u "
            "%u\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            width, height, width, height);
    for (unsigned i = 0; i < plot->count; i++) {
        struct panel panel = {.to = to, .sweep = sweep, .figure = plot->figures[i]};
        fprintf(to, "<g transform=\"translate(%u %u)\">\n", i % COLUMNS * PANEL_WIDTH,
                i / COLUMNS * PANEL_HEIGHT);
        draw_axes(&panel);
        for (unsigned file = 0; file < sweep->files.count; file++) {
            draw_predicted(&panel, file);
            draw_measured(&panel, file);
        }
        fputs("</g>\n", to);
    }
    draw_legend(to, sweep, bottom);
    fputs("</svg>\n", to);
}

bool crumb_plot_write(struct crumb_plot *plot, const struct crumb_sweep *sweep,
                      struct crumb_error *error)
{
    if (plot->count == 0) {
        bool takes_time = extent_of(sweep, CRUMB_FIGURE_MEAN_TIME).most > 0;
        plot->figures[plot->count++] = CRUMB_FIGURE_HIT_RATE;
        plot->figures[plot->count++] = takes_time ? CRUMB_FIGURE_MEAN_TIME : CRUMB_FIGURE_MEAN_HOPS;
    }
    FILE *to = fopen(plot->path, "we");
    if (to != NULL) {
        draw(to, plot, sweep);
        bool written = ferror(to) == 0;
        if (fclose(to) == 0 && written)
            return true;
    }
    return crumb_fail(error, "cannot write %s: %s", plot->path, strerror(errno));
}
