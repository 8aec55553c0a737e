#include "view.h"

#include <crumb/config/value.h>

#include <math.h>
#include <stdio.h>

#define HEAD_ROWS 15  /* above the lists */
#define CHART_AT 40   /* the column */
#define CHART_MOST 60 /* seconds */

static double number(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static const char *text(const json_t *object, const char *key)
{
    const char *value = json_string_value(json_object_get(object, key));
    return value != NULL ? value : "";
}

/* Prints the start of a line, and returns its width. All text goes through here. */
static unsigned put(const struct crumb_screen *screen, struct crumb_string string)
{
    struct crumb_bytes bytes = crumb_text_bytes(string.text);
    bytes.size = CRUMB_MIN(bytes.size, screen->columns - 1);
    fputs(crumb_escape_terminal(bytes).text, stdout);
    return (unsigned)bytes.size;
}

static void put_line(const struct crumb_screen *screen, struct crumb_string string)
{
    put(screen, string);
    fputs(screen->line_end, stdout);
}

/* What a chart shows of each moment: `key`, of the model if `of_model`, from 0 to `most`. */
struct series {
    const json_t *history;
    const char *key;
    bool of_model;
    double most;
};

static void put_chart(const struct crumb_screen *screen, struct crumb_string label,
                      struct series series)
{
    static const char *const blocks[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇"};
    static const char *const marks[] = {" ", "_", ".", ":", "-", "=", "*", "#"};
    unsigned width = put(screen, label);
    size_t count = json_array_size(series.history);
    size_t room = CRUMB_MAX(screen->columns, CHART_AT + 1) - CHART_AT - 1;
    size_t shown = width < CHART_AT ? CRUMB_MIN(count, CRUMB_MIN(room, CHART_MOST)) : 0;
    if (shown > 0)
        printf("%*s", (int)(CHART_AT - width), "");
    for (size_t i = count - shown; i < count; i++) {
        const json_t *moment = json_array_get(series.history, i);
        double value =
            number(series.of_model ? json_object_get(moment, "model") : moment, series.key);
        size_t level = (size_t)fmin(fmax(ceil(7 * value / series.most), 0), 7);
        fputs((screen->has_blocks ? blocks : marks)[level], stdout);
    }
    fputs(screen->line_end, stdout);
}

static void print_requests(const struct crumb_screen *screen, const json_t *stats,
                           const json_t *history)
{
    static const char *const outcomes[] = {"hits", "search_hits", "aggregated", "forwarded",
                                           "refused"};
    size_t count = json_array_size(history);
    struct series series = {history, "requests", false, 1};
    for (size_t i = count - CRUMB_MIN(count, CHART_MOST); i < count; i++)
        series.most = fmax(series.most, number(json_array_get(history, i), "requests"));
    double requests = number(stats, "requests");
    double rate = number(json_array_get(history, count - 1), "requests");
    put_chart(screen, crumb_sprintf("%-13s %13.0f %9.0f/s", "requests", requests, rate), series);
    for (size_t i = 0; i < CRUMB_LENGTH(outcomes); i++) {
        double part = number(stats, outcomes[i]);
        series.key = outcomes[i];
        put_chart(screen,
                  crumb_sprintf("  %-11s %13.0f %10.1f%%", outcomes[i], part,
                                100 * part / fmax(requests, 1)),
                  series);
    }
}

static void print_model(const struct crumb_screen *screen, const json_t *model,
                        const json_t *history)
{
    bool is_short = strcmp(text(model, "replay_state"), "short") == 0;
    put_line(screen, crumb_sprintf("%-13s %13s  over %.0f s%s", "model", text(model, "state"),
                                   number(model, "window_seconds"),
                                   is_short ? "; the router falls short of its replay" : ""));
    static const char *const keys[] = {"measured_hit_rate", "predicted_hit_rate",
                                       "replay_hit_rate"};
    for (size_t i = 0; i < CRUMB_LENGTH(keys); i++)
        put_chart(screen, crumb_sprintf("  %-25s %10.1f%%", keys[i], 100 * number(model, keys[i])),
                  (struct series){history, keys[i], true, 1});
}

static struct crumb_string size_text(double bytes)
{
    return crumb_sprintf("%s", crumb_size_format((uint64_t)fmin(fmax(bytes, 0), 0x1p62)).text);
}

static void print_curve(const struct crumb_screen *screen, const json_t *curve)
{
    struct crumb_string sizes = crumb_sprintf("%-15s", "with a store of");
    struct crumb_string rates = crumb_sprintf("%-15s", "  it would hit");
    for (size_t i = 0; i < json_array_size(curve); i++) {
        const json_t *point = json_array_get(curve, i);
        sizes = crumb_sprintf("%s %9s", sizes.text, size_text(number(point, "size_bytes")).text);
        rates = crumb_sprintf("%s %8.1f%%", rates.text, 100 * number(point, "hit_rate"));
    }
    put_line(screen, sizes);
    put_line(screen, rates);
}

static void print_bytes(const struct crumb_screen *screen, const json_t *traffic)
{
    double hit = number(traffic, "hit_bytes"), fetched = number(traffic, "fetched_bytes");
    put_line(screen, crumb_sprintf("%-13s %13s  from the store (%.1f%%), and %s fetched", "bytes",
                                   size_text(hit).text, 100 * hit / fmax(hit + fetched, 1),
                                   size_text(fetched).text));
}

static void print_tables(const struct crumb_screen *screen, const json_t *stats)
{
    const json_t *store = json_object_get(stats, "store");
    double bytes = fmin(fmax(number(store, "bytes"), 0), 0x1p62);
    double capacity = fmin(fmax(number(store, "capacity_bytes"), 1), 0x1p62);
    put_line(screen,
             crumb_sprintf("%-13s %13.0f  objects, %s of %s (%.1f%%)", "store",
                           number(store, "objects"), crumb_size_format((uint64_t)bytes).text,
                           crumb_size_format((uint64_t)capacity).text, 100 * bytes / capacity));
    put_line(screen, crumb_sprintf("%-13s %13.0f  and %.0f breadcrumbs", "counters",
                                   number(stats, "counters"), number(stats, "breadcrumbs")));
}

/* A list is an array of lines, of which the first is its heading. */
static void add_line(json_t *list, struct crumb_string line)
{
    json_array_append_new(list, json_string_nocheck(line.text));
}

static json_t *list_of(struct crumb_string heading)
{
    json_t *list = json_array();
    add_line(list, heading);
    return list;
}

static json_t *list_names(const json_t *names)
{
    json_t *list = list_of(crumb_sprintf("most requested names"));
    for (size_t i = 0; i < json_array_size(names); i++) {
        const json_t *top = json_array_get(names, i);
        add_line(list,
                 crumb_sprintf("  %9.1f/s %5.1f%%  %s%s", number(top, "rate"),
                               100 * number(top, "share"), text(top, "name"),
                               json_is_true(json_object_get(top, "segmented")) ? " (file)" : ""));
    }
    return list;
}

static json_t *list_peers(const json_t *peers)
{
    json_t *list = list_of(crumb_sprintf("%-13s %13zu", "peers", json_array_size(peers)));
    /* Those in trouble first, as the list may be cut. */
    for (int is_up = 0; is_up <= 1; is_up++) {
        for (size_t i = 0; i < json_array_size(peers); i++) {
            const json_t *peer = json_array_get(peers, i);
            if ((strcmp(text(peer, "state"), "up") == 0) == is_up)
                add_line(list,
                         crumb_sprintf("  %-9s  %s, silent for %.1f s", text(peer, "state"),
                                       text(peer, "address"), number(peer, "silent_seconds")));
        }
    }
    return list;
}

static json_t *list_routes(const json_t *routes, double prefixes)
{
    json_t *list = list_of(crumb_sprintf("%-13s %13.0f", "routes", prefixes));
    for (size_t i = 0; i < json_array_size(routes); i++) {
        const json_t *route = json_array_get(routes, i);
        const json_t *upstreams = json_object_get(route, "upstreams");
        for (size_t via = 0; via < json_array_size(upstreams); via++) {
            const json_t *upstream = json_array_get(upstreams, via);
            double trip_ms = 1000 * number(upstream, "round_trip_seconds");
            add_line(
                list,
                crumb_sprintf("  %-9s  %s via %s%s%s", text(upstream, "state"),
                              text(route, "prefix"), text(upstream, "address"),
                              trip_ms > 0 ? crumb_sprintf(", %.3g ms", trip_ms).text : "",
                              json_is_true(json_object_get(upstream, "winner")) ? ", winner" : ""));
        }
    }
    return list;
}

/* Empty for a router without ports. */
static json_t *list_ports(const json_t *ports)
{
    const size_t count = json_array_size(ports);
    json_t *list = count > 0 ? list_of(crumb_sprintf("%-13s %13zu", "ports", count)) : json_array();
    for (size_t i = 0; i < count; i++) {
        const json_t *port = json_array_get(ports, i);
        add_line(list,
                 crumb_sprintf("  %-9s  %s, %.0f Mbit/s, %.0f in, %.0f out, %.0f dropped",
                               text(port, "state"), text(port, "name"), number(port, "speed_mbps"),
                               number(port, "packets_received"), number(port, "packets_sent"),
                               number(port, "missed") + number(port, "receive_errors") +
                                   number(port, "send_errors")));
    }
    return list;
}

static json_t *list_drops(json_t *drops)
{
    json_t *list = json_array();
    double total = 0;
    for (void *at = json_object_iter(drops); at != NULL; at = json_object_iter_next(drops, at)) {
        double count = json_number_value(json_object_iter_value(at));
        total += count;
        if (count > 0)
            add_line(list, crumb_sprintf("  %-18s %6.0f", json_object_iter_key(at), count));
    }
    json_array_insert_new(list, 0, json_sprintf("%-13s %13.0f", "drops", total));
    return list;
}

/* Takes the lists. They are given the screen's rows in turn, so that a long one hides no other. */
static void print_lists(const struct crumb_screen *screen, json_t **lists, size_t count)
{
    size_t given[5] = {0};
    assert(count <= CRUMB_LENGTH(given));
    size_t left = CRUMB_MAX(screen->rows, HEAD_ROWS + 1) - HEAD_ROWS - 1;
    for (size_t before = 0; left != before;) {
        before = left;
        for (size_t i = 0; i < count && left > 0; i++) {
            bool wants = given[i] < json_array_size(lists[i]);
            given[i] += wants;
            left -= wants;
        }
    }
    for (size_t i = 0; i < count; i++) {
        size_t cut = json_array_size(lists[i]) - given[i];
        for (size_t row = 0; row < given[i]; row++)
            put_line(screen, crumb_sprintf("%s%s", json_string_value(json_array_get(lists[i], row)),
                                           row == 0 && cut > 0
                                               ? crumb_sprintf("  (%zu not shown)", cut).text
                                               : ""));
        json_decref(lists[i]);
    }
}

void crumb_stats_print(const struct crumb_screen *screen, json_t *stats, const json_t *history)
{
    print_requests(screen, stats, history);
    print_bytes(screen, json_object_get(stats, "traffic"));
    print_model(screen, json_object_get(stats, "model"), history);
    print_curve(screen, json_object_get(json_object_get(stats, "model"), "curve"));
    print_tables(screen, stats);
    const json_t *files = json_object_get(stats, "top_files"); /* an older router has none */
    json_t *lists[] = {
        list_names(files != NULL ? files : json_object_get(stats, "top_names")),
        list_peers(json_object_get(stats, "peers")),
        list_routes(json_object_get(stats, "routes"), number(stats, "prefixes")),
        list_ports(json_object_get(stats, "devices")),
        list_drops(json_object_get(stats, "drops")),
    };
    print_lists(screen, lists, CRUMB_LENGTH(lists));
}
