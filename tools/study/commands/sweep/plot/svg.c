#include "svg.h"
#include "figures.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <strings.h>
#include <unistd.h>

/* In pixels. */
enum { PANEL_WIDTH = 470, PANEL_HEIGHT = 340, COLUMNS = 2, LEGEND_ROW = 20 };
enum { LEFT = 66, TOP = 38, WIDTH = 376, HEIGHT = 250 };

bool crumb_svg_check_path(const char *path, struct crumb_error *error)
{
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

/* Okabe and Ito's, which colour-blind readers can tell apart. */
static const char *colour_of(unsigned series)
{
    static const char *const colours[] = {"#0072b2", "#009e73", "#d55e00", "#cc79a7",
                                          "#e69f00", "#56b4e9", "#000000", "#999999"};
    return colours[series % CRUMB_LENGTH(colours)];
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

static double x_of(const struct crumb_panel *panel, double value)
{
    return LEFT + WIDTH * crumb_axis_place(&panel->x, value);
}

static double y_of(const struct crumb_panel *panel, double value)
{
    return TOP + HEIGHT * (1 - fmin(fmax(crumb_axis_place(&panel->y, value), 0), 1));
}

static bool cannot_write(const char *path, struct crumb_error *error)
{
    return crumb_fail(error, "cannot write %s: %s", path, strerror(errno));
}

bool crumb_svg_open(struct crumb_svg *svg, const char *path, unsigned panels, unsigned legend_rows,
                    struct crumb_error *error)
{
    *svg = (struct crumb_svg){fopen(path, "we"), path,
                              (panels + COLUMNS - 1) / COLUMNS * PANEL_HEIGHT};
    if (svg->to == NULL)
        return cannot_write(path, error);
    unsigned width = CRUMB_MIN(panels, COLUMNS) * PANEL_WIDTH;
    unsigned height = svg->legend_top + legend_rows * LEGEND_ROW + 8;
    fprintf(svg->to,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%u\" height=\"%u\" viewBox=\"0 0 %u "
            "%u\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            width, height, width, height);
    return true;
}

bool crumb_svg_close(struct crumb_svg *svg, struct crumb_error *error)
{
    fputs("</svg>\n", svg->to);
    bool written = ferror(svg->to) == 0;
    return (fclose(svg->to) == 0 && written) || cannot_write(svg->path, error);
}

void crumb_svg_legend(struct crumb_svg *svg, unsigned series, const char *text)
{
    fprintf(svg->to, "<rect x=\"%d\" y=\"%u\" width=\"20\" height=\"8\" fill=\"%s\"/>\n", LEFT,
            svg->legend_top + 6, colour_of(series));
    write_text(svg->to, LEFT + 28, svg->legend_top + 14, "", text);
    svg->legend_top += LEGEND_ROW;
}

void crumb_svg_remark(struct crumb_svg *svg, const char *text)
{
    write_text(svg->to, LEFT, svg->legend_top + 14, "fill=\"#555\"", text);
    svg->legend_top += LEGEND_ROW;
}

void crumb_panel_begin(struct crumb_panel *panel, const struct crumb_svg *svg, unsigned index,
                       const char *title, const char *x_title)
{
    panel->to = svg->to;
    fprintf(svg->to, "<g transform=\"translate(%u %u)\">\n", index % COLUMNS * PANEL_WIDTH,
            index / COLUMNS * PANEL_HEIGHT);
    write_text(svg->to, LEFT, TOP - 16, "font-size=\"14\" font-weight=\"bold\"", title);
    write_text(svg->to, LEFT + WIDTH / 2.0, TOP + HEIGHT + 40, "text-anchor=\"middle\"", x_title);
}

void crumb_panel_mark_x(const struct crumb_panel *panel, double value, const char *label)
{
    double x = x_of(panel, value);
    fprintf(panel->to, "<path d=\"M%.1f %dv5\" stroke=\"#555\"/>\n", x, TOP + HEIGHT);
    write_text(panel->to, x, TOP + HEIGHT + 19, "text-anchor=\"middle\"", label);
}

void crumb_panel_mark_y(const struct crumb_panel *panel, double value, const char *label)
{
    double y = y_of(panel, value);
    fprintf(panel->to, "<path d=\"M%d %.1fh%d\" stroke=\"#ddd\"/>\n", LEFT, y, WIDTH);
    write_text(panel->to, LEFT - 8, y + 4, "text-anchor=\"end\"", label);
}

void crumb_panel_end(const struct crumb_panel *panel)
{
    fprintf(panel->to, "<path d=\"M%d %dv%dh%d\" fill=\"none\" stroke=\"#555\"/>\n</g>\n", LEFT,
            TOP, HEIGHT, WIDTH);
}

void crumb_panel_begin_line(struct crumb_panel *panel, unsigned series, const char *css_class)
{
    panel->joined = false;
    fprintf(panel->to, "<path class=\"%s\" fill=\"none\" stroke=\"%s\" stroke-width=\"2\" d=\"",
            css_class, colour_of(series));
}

void crumb_panel_line_to(struct crumb_panel *panel, double x, double y)
{
    if (!isnan(y))
        fprintf(panel->to, "%c%.1f %.1f", panel->joined ? 'L' : 'M', x_of(panel, x),
                y_of(panel, y));
    panel->joined = !isnan(y);
}

void crumb_panel_dash(struct crumb_panel *panel, double x, double y)
{
    if (!isnan(y))
        fprintf(panel->to, "M%.1f %.1fh20", x_of(panel, x) - 10, y_of(panel, y));
    panel->joined = false;
}

void crumb_panel_end_line(const struct crumb_panel *panel)
{
    fputs("\"/>\n", panel->to);
}

void crumb_panel_point(const struct crumb_panel *panel, unsigned series, double x, double y,
                       double margin)
{
    if (margin > 0)
        fprintf(panel->to, "<path d=\"M%.1f %.1fV%.1f\" stroke=\"%s\"/>\n", x_of(panel, x),
                y_of(panel, y - margin), y_of(panel, y + margin), colour_of(series));
    fprintf(panel->to,
            "<circle class=\"measured\" cx=\"%.1f\" cy=\"%.1f\" r=\"3.5\" fill=\"#fff\" "
            "stroke=\"%s\" stroke-width=\"1.5\"/>\n",
            x_of(panel, x), y_of(panel, y), colour_of(series));
}
