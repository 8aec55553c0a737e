/* A sweep as a table, as CSV and as JSON: one row for each file and value. */
#include "sweep.h"
#include "tools/study/commands/sweep/plot/figures.h"
#include "tools/study/report/print.h"

#include <crumb/cli/json.h>

#include <stdio.h>

static bool has_key(const struct crumb_sweep *sweep)
{
    return sweep->range.key.text[0] != '\0';
}

static unsigned most_tiers(const struct crumb_sweep *sweep)
{
    unsigned most = 0;
    for (unsigned i = 0; i < sweep->files.count * sweep->range.count; i++)
        most = CRUMB_MAX(most, crumb_sweep_answer(&sweep->points[i])->tier_count);
    return most;
}

static struct crumb_string time_of(const struct crumb_report *report)
{
    if (!crumb_report_has_time(report))
        return crumb_sprintf("overloaded");
    return crumb_duration_format((uint64_t)fmin(report->mean_time * CRUMB_SECOND, 0x1p63));
}

static void print_row(const struct crumb_sweep *sweep, const struct crumb_sweep_point *point,
                      unsigned tiers)
{
    const struct crumb_report *report = crumb_sweep_answer(point), *predicted = &point->predicted;
    printf(" %8.2f%%", 100 * crumb_report_hit_rate(report));
    if (sweep->command->measure != NULL)
        printf(" %9s", point->is_predicted
                           ? crumb_sprintf("%.2f%%", 100 * crumb_report_hit_rate(predicted)).text
                           : "-");
    printf(" %10s", time_of(report).text);
    if (sweep->command->measure != NULL)
        printf(" %10s", point->is_predicted ? time_of(predicted).text : "-");
    printf(" %10.1f %7.3f %9.3f", report->origin_load, report->mean_hops, report->search_messages);
    for (unsigned i = 0; i < report->tier_count && tiers > 1; i++)
        printf(" %7.2f%%", 100 * crumb_tier_share(&report->tiers[i]));
    putchar('\n');
}

void crumb_sweep_print_table(const struct crumb_sweep *sweep)
{
    const struct crumb_range *range = &sweep->range;
    const bool measures = sweep->command->measure != NULL;
    unsigned tiers = most_tiers(sweep);
    size_t file_width = strlen("File"), width = strlen(range->key.text);
    for (unsigned i = 0; i < sweep->files.count; i++)
        file_width = CRUMB_MAX(file_width, strlen(crumb_printable(sweep->files.at[i]).text));
    for (unsigned i = 0; i < range->count; i++)
        width = CRUMB_MAX(width, strlen(range->values[i].text));

    if (sweep->files.count > 1)
        printf("%-*s  ", (int)file_width, "File");
    printf("%-*s  Hit rate%s  Mean time%s   Origin/s    Hops  Messages", (int)width,
           crumb_printable(range->key.text).text, measures ? " Predicted" : "",
           measures ? "  Predicted" : "");
    for (unsigned i = 0; i < tiers && tiers > 1; i++)
        printf(" %8s", crumb_sprintf("Tier %u", i + 1).text);
    putchar('\n');
    for (unsigned i = 0; i < sweep->files.count * range->count; i++) {
        if (range->values[i % range->count].in_between)
            continue;
        if (sweep->files.count > 1)
            printf("%-*s  ", (int)file_width,
                   crumb_printable(sweep->files.at[i / range->count]).text);
        printf("%-*s", (int)width, crumb_printable(range->values[i % range->count].text).text);
        print_row(sweep, &sweep->points[i], tiers);
    }
}

/* Quoted where it must be, and never such that a spreadsheet would take it for a formula. */
static void print_text_cell(const char *text)
{
    struct crumb_string string = crumb_printable(text);
    const char *quote = strpbrk(string.text, ",\"") != NULL ? "\"" : "";
    printf("%s%s", quote, strspn(string.text, "=+-@") > 0 ? "'" : "");
    for (const char *at = string.text; *at != '\0'; at++)
        printf("%s%c", *at == '"' ? "\"" : "", *at);
    printf("%s,", quote);
}

/* With no report, prints the heads of the columns. */
static void print_cell(const struct crumb_report *report, double value, struct crumb_string head)
{
    if (report == NULL)
        fputs(head.text, stdout);
    else if (!isnan(value))
        printf("%.9g", value);
}

static void print_cells(const struct crumb_report *report, bool known, const char *prefix,
                        unsigned tiers)
{
    for (enum crumb_figure figure = 0; figure < CRUMB_FIGURES; figure++) {
        fputs(figure > 0 ? "," : "", stdout);
        print_cell(report, known ? crumb_figure_of(report, figure).value : NAN,
                   crumb_sprintf("%s%s", prefix, crumb_figure_words(figure).key));
    }
    for (unsigned i = 0; i < tiers; i++) {
        static const char *const keys[] = {"local_hit_rate", "search_hit_rate", "aggregated_rate",
                                           "stored"};
        struct crumb_tier_report tier = {NAN, NAN, NAN, NAN, NAN, NAN};
        if (known && i < report->tier_count)
            tier = report->tiers[i];
        const double values[] = {tier.local_hit_rate, tier.search_hit_rate, tier.aggregated_rate,
                                 tier.stored};
        for (size_t k = 0; k < CRUMB_LENGTH(keys); k++) {
            putchar(',');
            print_cell(report, values[k], crumb_sprintf("%stier%u_%s", prefix, i + 1, keys[k]));
        }
    }
}

static void print_figures(const struct crumb_sweep *sweep, const struct crumb_sweep_point *point,
                          unsigned tiers)
{
    static const enum crumb_figure with_margin[] = {CRUMB_FIGURE_HIT_RATE, CRUMB_FIGURE_MEAN_TIME,
                                                    CRUMB_FIGURE_MEAN_HOPS};
    const struct crumb_report *report = point != NULL ? crumb_sweep_answer(point) : NULL;
    print_cells(report, point != NULL, "", tiers);
    if (sweep->command->measure != NULL) {
        for (size_t i = 0; i < CRUMB_LENGTH(with_margin); i++) {
            putchar(',');
            print_cell(report, report != NULL ? crumb_figure_of(report, with_margin[i]).margin : 0,
                       crumb_sprintf("%s_margin", crumb_figure_words(with_margin[i]).key));
        }
        putchar(',');
        print_cells(point != NULL ? &point->predicted : NULL, point != NULL && point->is_predicted,
                    "predicted_", tiers);
    }
    putchar('\n');
}

void crumb_sweep_print_csv(const struct crumb_sweep *sweep)
{
    const struct crumb_range *range = &sweep->range;
    unsigned tiers = most_tiers(sweep);
    if (sweep->files.count > 1)
        print_text_cell("file");
    if (has_key(sweep))
        print_text_cell(range->key.text);
    print_figures(sweep, NULL, tiers);
    for (unsigned i = 0; i < sweep->files.count * range->count; i++) {
        const struct crumb_range_value *value = &range->values[i % range->count];
        if (value->in_between)
            continue;
        if (sweep->files.count > 1)
            print_text_cell(sweep->files.at[i / range->count]);
        if (has_key(sweep) && range->kind == CRUMB_RANGE_WORDS)
            print_text_cell(value->text);
        else if (has_key(sweep))
            printf("%.15g,", value->number);
        print_figures(sweep, &sweep->points[i], tiers);
    }
}

static json_t *value_json(const struct crumb_sweep *sweep, const struct crumb_range_value *value)
{
    if (!has_key(sweep))
        return json_null();
    if (sweep->range.kind == CRUMB_RANGE_WORDS)
        return json_string(crumb_printable(value->text).text);
    return value->number == floor(value->number) ? json_integer((json_int_t)value->number)
                                                 : json_real(value->number);
}

bool crumb_sweep_print_json(const struct crumb_sweep *sweep, struct crumb_error *error)
{
    const struct crumb_range *range = &sweep->range;
    json_t *points = json_array();
    for (unsigned i = 0; i < sweep->files.count * range->count; i++) {
        const struct crumb_range_value *value = &range->values[i % range->count];
        const struct crumb_sweep_point *point = &sweep->points[i];
        if (value->in_between)
            continue;
        json_t *row =
            json_pack("{ss so}", "file", crumb_printable(sweep->files.at[i / range->count]).text,
                      "value", value_json(sweep, value));
        json_object_update_new(row, crumb_report_json(crumb_sweep_answer(point)));
        if (point->is_measured)
            json_object_set_new(row, "predicted",
                                point->is_predicted ? crumb_report_json(&point->predicted)
                                                    : json_null());
        json_array_append_new(points, row);
    }
    return crumb_print_json(json_pack("{ss? so}", "key",
                                      has_key(sweep) ? crumb_printable(range->key.text).text : NULL,
                                      "points", points),
                            error);
}
