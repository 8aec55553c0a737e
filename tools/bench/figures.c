#include "figures.h"

#include <crumb/cli/json.h>

#include <stdio.h>

void crumb_record(struct crumb_figures *figures, const char *key, const char *label,
                  enum crumb_unit unit, double value)
{
    unsigned index = 0;
    while (index < figures->count && strcmp(figures->at[index].key, key) != 0)
        index++;
    assert(index < CRUMB_MAX_FIGURES);
    struct crumb_figure *figure = &figures->at[index];
    if (index == figures->count) {
        *figure = (struct crumb_figure){.key = key, .label = label, .unit = unit};
        figures->count++;
    }
    assert(figure->runs < CRUMB_MAX_RUNS);
    unsigned place = figure->runs++;
    for (; place > 0 && figure->values[place - 1] > value; place--)
        figure->values[place] = figure->values[place - 1];
    figure->values[place] = value;
}

void crumb_record_rates(struct crumb_figures *figures, double rate, double responder_rate)
{
    crumb_record(figures, "rate", "Crumb", CRUMB_PER_SECOND, rate);
    crumb_record(figures, "responder_rate", "Responder, one core", CRUMB_PER_SECOND,
                 responder_rate);
    crumb_record(figures, "ratio", "Crumb / responder", CRUMB_RATIO, rate / responder_rate);
}

static double median(const struct crumb_figure *figure)
{
    return (figure->values[(figure->runs - 1) / 2] + figure->values[figure->runs / 2]) / 2;
}

static void print_value(enum crumb_unit unit, double value)
{
    char text[32];
    if (unit == CRUMB_PER_SECOND)
        snprintf(text, sizeof(text), value >= 1e6 ? "%.2f M/s" : "%.1f k/s",
                 value / (value >= 1e6 ? 1e6 : 1e3));
    else if (unit == CRUMB_MICROSECONDS)
        snprintf(text, sizeof(text), "%.2f us", value);
    else
        snprintf(text, sizeof(text), unit == CRUMB_RATIO ? "%.3f" : "%.0f", value);
    printf(" %12s", text);
}

static void print_table(const struct crumb_figures *figures, const char *name)
{
    printf("%-40s %12s %12s %12s\n", name, "median", "lowest", "highest");
    for (unsigned i = 0; i < figures->count; i++) {
        const struct crumb_figure *figure = &figures->at[i];
        printf("%-40s", figure->label);
        print_value(figure->unit, median(figure));
        if (figure->runs > 1) {
            print_value(figure->unit, figure->values[0]);
            print_value(figure->unit, figure->values[figure->runs - 1]);
        }
        putchar('\n');
    }
}

static json_t *as_json(const struct crumb_figures *figures, const char *name)
{
    json_t *root = json_pack("{ss}", "case", name);
    json_t *ranges = json_object();
    for (unsigned i = 0; i < figures->count; i++) {
        const struct crumb_figure *figure = &figures->at[i];
        json_object_set_new(root, figure->key, json_real(median(figure)));
        json_object_set_new(ranges, figure->key,
                            json_pack("[ff]", figure->values[0], figure->values[figure->runs - 1]));
    }
    json_object_set_new(root, "range", ranges);
    return root;
}

bool crumb_figures_print(const struct crumb_figures *figures, const char *name, bool json,
                         struct crumb_error *error)
{
    if (json)
        return crumb_print_json(as_json(figures, name), error);
    print_table(figures, name);
    return true;
}
