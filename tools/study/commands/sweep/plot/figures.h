/* The figures of a report that a sweep can list or draw. */
#pragma once

#include "tools/study/scenario/report.h"

enum crumb_figure {
    CRUMB_FIGURE_HIT_RATE,
    CRUMB_FIGURE_ORIGIN_SHARE,
    CRUMB_FIGURE_ORIGIN_LOAD,
    CRUMB_FIGURE_MEAN_TIME,
    CRUMB_FIGURE_MEAN_HOPS,
    CRUMB_FIGURE_SEARCH_MESSAGES,
    CRUMB_FIGURE_CAPACITY,
    CRUMB_FIGURES,
};

struct crumb_figure_words {
    const char *key; /* as in a JSON report */
    const char *title;
};

struct crumb_figure_words crumb_figure_words(enum crumb_figure figure);

/* Either is NAN if the report has none. */
struct crumb_figure_value {
    double value;
    double margin;
};

struct crumb_figure_value crumb_figure_of(const struct crumb_report *report,
                                          enum crumb_figure figure);

/* A user's text, fit to show: what is not UTF-8, or is a control character, becomes "?". */
struct crumb_string crumb_printable(const char *text);
