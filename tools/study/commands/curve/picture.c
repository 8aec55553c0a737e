#include "picture.h"
#include "tools/study/commands/sweep/plot/svg.h"

enum series { LRU, POLICY };

/* In powers of 1000, so that the round ticks of the axis stay round. */
static struct crumb_string size_label(double size, bool in_bytes)
{
    static const char *const prefixes[] = {"", "k", "M", "G", "T", "P", "E"};
    unsigned power = 0;
    for (; size >= 1000 && power + 1 < CRUMB_LENGTH(prefixes); power++)
        size /= 1000;
    return crumb_sprintf("%.4g%s%s", size, prefixes[power], in_bytes ? "B" : "");
}

static void draw_panel(const struct crumb_svg *svg, const struct crumb_curve *curve, bool of_bytes)
{
    const struct crumb_curve_point *first = curve->points, *end = first + curve->count;
    struct crumb_panel panel = {
        .x = crumb_axis_over((double)first->size, (double)end[-1].size, true, false, 1),
        .y = crumb_axis_over(0, 1, false, true, 0),
    };
    crumb_panel_begin(&panel, svg, of_bytes, of_bytes ? "Byte hit rate" : "Hit rate",
                      curve->in_bytes ? "store.size" : "store.objects");
    for (unsigned i = 0; i < panel.y.count; i++)
        crumb_panel_mark_y(&panel, panel.y.ticks[i], crumb_sprintf("%.3g", panel.y.ticks[i]).text);
    for (unsigned i = 0; i < panel.x.count; i++)
        crumb_panel_mark_x(&panel, panel.x.ticks[i],
                           size_label(panel.x.ticks[i], curve->in_bytes).text);
    crumb_panel_begin_line(&panel, LRU, "lru");
    for (const struct crumb_curve_point *at = first; at < end; at++)
        crumb_panel_line_to(&panel, (double)at->size, of_bytes ? at->lru.bytes : at->lru.requests);
    crumb_panel_end_line(&panel);
    for (const struct crumb_curve_point *at = first; at < end; at++) {
        if (at->is_simulated)
            crumb_panel_point(&panel, POLICY, (double)at->size,
                              of_bytes ? at->policy.bytes : at->policy.requests, 0);
    }
    crumb_panel_end(&panel);
}

bool crumb_curve_draw(const struct crumb_curve *curve, const char *trace_path, const char *policy,
                      const char *path, struct crumb_error *error)
{
    bool has_bytes = !isnan(curve->points[0].lru.bytes);
    struct crumb_svg svg;
    if (!crumb_svg_open(&svg, path, 1 + has_bytes, 3, error))
        return false;
    draw_panel(&svg, curve, false);
    if (has_bytes)
        draw_panel(&svg, curve, true);
    const char *slash = strrchr(trace_path, '/');
    crumb_svg_legend(&svg, LRU, "Line: LRU, at every size");
    crumb_svg_legend(&svg, POLICY, crumb_sprintf("Points: the policy %s, simulated", policy).text);
    crumb_svg_remark(&svg, slash != NULL ? slash + 1 : trace_path);
    return crumb_svg_close(&svg, error);
}
