#include "figures.h"

#include <jansson.h>
#include <math.h>

struct crumb_figure_words crumb_figure_words(enum crumb_figure figure)
{
    static const struct crumb_figure_words words[CRUMB_FIGURES] = {
        {"hit_rate", "Hit rate"},
        {"origin_share", "Share of requests that reach the origin"},
        {"origin_load", "Requests a second at the origin"},
        {"mean_time", "Mean time to content"},
        {"mean_hops", "Mean hops"},
        {"search_messages", "Search messages a request"},
        {"capacity", "Throughput capacity"},
    };
    return words[figure];
}

struct crumb_figure_value crumb_figure_of(const struct crumb_report *report,
                                          enum crumb_figure figure)
{
    const struct crumb_margins *margins = &report->margins;
    const struct crumb_figure_value all[CRUMB_FIGURES] = {
        {crumb_report_hit_rate(report), margins->hit_rate},
        {report->origin_share, margins->hit_rate},
        {report->origin_load, margins->hit_rate * report->origin_load / report->origin_share},
        {crumb_report_has_time(report) ? report->mean_time : NAN, margins->mean_time},
        {report->mean_hops, margins->mean_hops},
        {report->search_messages, NAN},
        {report->capacity > 0 ? report->capacity : NAN, NAN},
    };
    bool has_margin = margins->known && !isnan(all[figure].value);
    return (struct crumb_figure_value){all[figure].value, has_margin ? all[figure].margin : NAN};
}

struct crumb_string crumb_printable(const char *text)
{
    struct crumb_string string = crumb_sprintf("%s", text);
    json_t *checked = json_string(string.text);
    for (char *at = string.text; *at != '\0'; at++) {
        if ((unsigned char)*at < ' ' || *at == 0x7f || (checked == NULL && (*at & 0x80) != 0))
            *at = '?';
    }
    json_decref(checked);
    return string;
}
