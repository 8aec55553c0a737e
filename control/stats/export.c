#include "lists.h"
#include "ports.h"

#include <crumb/stats/export.h>

#include <inttypes.h>

enum row_kind { EVENT, DROP, GAUGE };

struct row {
    enum row_kind kind;
    enum crumb_stat stat;
    const char *key;
    const char *help;
};

#define EVENT_ROW(id, key, help) {EVENT, CRUMB_STAT_##id, key, help},
#define GAUGE_ROW(id, key, help) {GAUGE, CRUMB_GAUGE_##id, key, help},
#define DROP_ROW(id, key, help) {DROP, CRUMB_DROP_##id, key, help},
static const struct row rows[] = {CRUMB_EVENTS(EVENT_ROW) CRUMB_GAUGES(GAUGE_ROW)
                                      CRUMB_DROPS(DROP_ROW)};

static const char *const model_states[] = {
    [CRUMB_MODEL_WARMING] = "warming",
    [CRUMB_MODEL_AGREES] = "agrees",
    [CRUMB_MODEL_DIVERGES] = "diverges",
};

static const char *const replay_states[] = {
    [CRUMB_REPLAY_WARMING] = "warming",
    [CRUMB_REPLAY_MET] = "met",
    [CRUMB_REPLAY_SHORT] = "short",
};

/* The gauges that are no counts. */
static const struct reading {
    const char *key;
    size_t offset;
    const char *help;
} readings[] = {
    {"model.predicted_hit_rate", offsetof(struct crumb_snapshot, model.predicted_hit_rate),
     "Hit rate that the model predicts for the window"},
    {"model.replay_hit_rate", offsetof(struct crumb_snapshot, model.replay_hit_rate),
     "Hit rate of the replay in the window"},
    {"model.measured_hit_rate", offsetof(struct crumb_snapshot, model.measured_hit_rate),
     "Hits over requests in the window"},
    {"model.disk_hit_rate", offsetof(struct crumb_snapshot, model.disk_hit_rate),
     "The disk's part of the measured hit rate"},
    {"model.window_seconds", offsetof(struct crumb_snapshot, model.window_seconds),
     "Length of the live check's window"},
    {"model.curve_seconds", offsetof(struct crumb_snapshot, curve.seconds),
     "Length of the time that the curve covers"},
    {"policy.recency_ticks", offsetof(struct crumb_snapshot, recency_ticks),
     "How long after its last request content is evicted last"},
    {"policy.decay_rate", offsetof(struct crumb_snapshot, decay_rate), "Decay ticks a second"},
};

static double reading_of(const struct crumb_snapshot *snapshot, const struct reading *reading)
{
    return *(const double *)((const char *)snapshot + reading->offset);
}

/* Threads' shares of a gauge are read one after another, so their sum can dip below zero. */
static int64_t value_of(const struct crumb_snapshot *snapshot, const struct row *row)
{
    return CRUMB_MAX((int64_t)snapshot->stats.values[row->stat], 0);
}

/* Takes `value`, and puts it at the dotted `key`. */
static bool put(json_t *object, const char *key, json_t *value)
{
    for (const char *dot; (dot = strchr(key, '.')) != NULL; key = dot + 1) {
        size_t size = (size_t)(dot - key);
        if (json_object_getn(object, key, size) == NULL)
            json_object_setn_new(object, key, size, json_object());
        object = json_object_getn(object, key, size);
    }
    return json_object_set_new(object, key, value) == 0;
}

static uint64_t scaled_size_bytes(const struct crumb_snapshot *snapshot, unsigned scale)
{
    return (uint64_t)(crumb_curve_scale(scale) *
                      (double)snapshot->stats.values[CRUMB_GAUGE_STORE_CAPACITY_BYTES]);
}

static json_t *curve_json(const struct crumb_snapshot *snapshot)
{
    json_t *curve = json_array();
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++) {
        double scale = crumb_curve_scale(i);
        json_array_append_new(
            curve, json_pack("{so sI sf}", "scale",
                             scale < 1 ? json_real(scale) : json_integer((json_int_t)scale),
                             "size_bytes", (json_int_t)scaled_size_bytes(snapshot, i), "hit_rate",
                             snapshot->curve.hit_rates[i]));
    }
    return curve;
}

json_t *crumb_overview_json(const struct crumb_overview *overview)
{
    const struct crumb_snapshot *snapshot = &overview->snapshot;
    json_t *all = json_object();
    json_t *drops = json_object();
    bool good = true;
    for (const struct row *row = rows; row < rows + CRUMB_LENGTH(rows); row++)
        good &=
            put(row->kind == DROP ? drops : all, row->key, json_integer(value_of(snapshot, row)));
    good &= put(all, "drops", drops);
    good &= put(all, "model.state", json_string(model_states[snapshot->model.state]));
    for (size_t i = 0; i < CRUMB_LENGTH(readings); i++)
        good &= put(all, readings[i].key, json_real(reading_of(snapshot, &readings[i])));
    good &=
        put(all, "model.replay_state", json_string(replay_states[snapshot->model.replay_state]));
    good &= put(all, "model.curve", curve_json(snapshot));
    good &= put(all, "top_files", crumb_files_json(&overview->lists));
    good &= put(all, "top_names", crumb_names_json(&overview->lists));
    good &= put(all, "devices", crumb_ports_json(overview->ports, overview->port_count));
    good &= put(all, "peers", crumb_peers_json(&overview->lists));
    good &= put(all, "routes", crumb_routes_json(&overview->lists));
    if (good)
        return all;
    json_decref(all);
    return NULL;
}

/* Takes `value`. */
static bool write_json(json_t *value, FILE *out)
{
    bool good = json_dumpf(value, out, JSON_REAL_PRECISION(6)) == 0 && fputc('\n', out) != EOF;
    json_decref(value);
    return good;
}

bool crumb_export_json(const struct crumb_overview *overview, FILE *out)
{
    return write_json(crumb_overview_json(overview), out);
}

static json_t *moment_json(const struct crumb_moment *moment, uint64_t latest_ns)
{
    const struct crumb_verdict *model = &moment->model;
    double per_second = CRUMB_SECOND / (double)moment->span_ns;
    json_t *object = json_pack("{sf s{ss sf sf sf} s{sf sf}}", "age_seconds",
                               (double)(latest_ns - moment->end_ns) / CRUMB_SECOND, "model",
                               "state", model_states[model->state], "predicted_hit_rate",
                               model->predicted_hit_rate, "replay_hit_rate", model->replay_hit_rate,
                               "measured_hit_rate", model->measured_hit_rate, "traffic",
                               "hit_bytes", (double)moment->hit_bytes * per_second, "fetched_bytes",
                               (double)moment->fetched_bytes * per_second);
    for (const struct row *row = rows; row->stat < CRUMB_LENGTH(moment->counts); row++)
        put(object, row->key, json_real((double)moment->counts[row->stat] * per_second));
    return object;
}

bool crumb_export_history(const struct crumb_overview *overview, FILE *out)
{
    const struct crumb_lists *lists = &overview->lists;
    json_t *moments = json_array();
    for (unsigned i = 0; i < lists->moment_count; i++)
        json_array_append_new(moments, moment_json(&lists->moments[i],
                                                   lists->moments[lists->moment_count - 1].end_ns));
    return write_json(moments, out);
}

struct metric {
    char name[96];
};

/* Writes the HELP and TYPE lines. */
static struct metric start_metric(FILE *out, const char *key, bool is_counter, const char *help)
{
    struct metric metric;
    snprintf(metric.name, sizeof(metric.name), "crumb_%s%s", key, is_counter ? "_total" : "");
    for (char *dot; (dot = strchr(metric.name, '.')) != NULL;)
        *dot = '_';
    fprintf(out, "# HELP %s %s.\n# TYPE %s %s\n", metric.name, help, metric.name,
            is_counter ? "counter" : "gauge");
    return metric;
}

static void write_counts(const struct crumb_snapshot *snapshot, FILE *out)
{
    const struct row *end = rows + CRUMB_LENGTH(rows);
    for (const struct row *row = rows; row < end; row++) {
        if (row->kind == DROP)
            continue;
        struct metric metric = start_metric(out, row->key, row->kind == EVENT, row->help);
        fprintf(out, "%s %" PRId64 "\n", metric.name, value_of(snapshot, row));
    }
    struct metric drops = start_metric(out, "drops", true, "Packets dropped, by reason");
    for (const struct row *row = rows; row < end; row++) {
        if (row->kind == DROP)
            fprintf(out, "%s{reason=\"%s\"} %" PRId64 "\n", drops.name, row->key,
                    value_of(snapshot, row));
    }
}

static const char *text_at(const json_t *object, const char *key)
{
    return json_string_value(json_object_get(object, key));
}

/* Writes a series unless it is in `written`: two long prefixes may be cut to the same text. No
 * label needs escaping, as names and addresses are written with no quote, backslash or newline. */
static void write_up(FILE *out, json_t *written, json_t *series, bool is_up)
{
    const char *text = json_string_value(series);
    if (json_object_get(written, text) == NULL && json_object_set(written, text, json_true()) == 0)
        fprintf(out, "%s %d\n", text, is_up);
    json_decref(series);
}

static bool write_neighbours(const struct crumb_lists *lists, FILE *out)
{
    json_t *peers = crumb_peers_json(lists), *routes = crumb_routes_json(lists);
    json_t *written = json_object();
    struct metric metric =
        start_metric(out, "peer_up", false, "1 while a peer's keep-alives arrive");
    for (size_t i = 0; i < json_array_size(peers); i++)
        write_up(out, written,
                 json_sprintf("%s{peer=\"%s\"}", metric.name,
                              text_at(json_array_get(peers, i), "address")),
                 lists->peers[i].state == CRUMB_PEER_UP);
    metric = start_metric(out, "upstream_up", false, "0 for an upstream that is down");
    for (size_t i = 0; i < json_array_size(routes); i++) {
        const json_t *route = json_array_get(routes, i);
        const json_t *upstreams = json_object_get(route, "upstreams");
        for (size_t via = 0; via < json_array_size(upstreams); via++) {
            enum crumb_upstream_state state = lists->routes[i].reports[via].state;
            if (state != CRUMB_UPSTREAM_UNWATCHED)
                write_up(out, written,
                         json_sprintf("%s{prefix=\"%s\",upstream=\"%s\"}", metric.name,
                                      text_at(route, "prefix"),
                                      text_at(json_array_get(upstreams, via), "address")),
                         state != CRUMB_UPSTREAM_DOWN);
        }
    }
    bool good = peers != NULL && routes != NULL && written != NULL;
    json_decref(peers);
    json_decref(routes);
    json_decref(written);
    return good;
}

static void write_states(FILE *out, struct metric metric, const char *const *states, size_t count,
                         size_t present)
{
    for (size_t state = 0; state < count; state++)
        fprintf(out, "%s{state=\"%s\"} %d\n", metric.name, states[state], state == present);
}

static void write_curve(const struct crumb_snapshot *snapshot, FILE *out)
{
    struct metric metric = start_metric(out, "model.curve_hit_rate", false,
                                        "Hit rate of the replay with a store of another size");
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++)
        fprintf(out, "%s{scale=\"%g\"} %.6g\n", metric.name, crumb_curve_scale(i),
                snapshot->curve.hit_rates[i]);
    metric = start_metric(out, "model.curve_size_bytes", false, "Size of that store");
    for (unsigned i = 0; i < CRUMB_CURVE_SCALES; i++)
        fprintf(out, "%s{scale=\"%g\"} %" PRIu64 "\n", metric.name, crumb_curve_scale(i),
                scaled_size_bytes(snapshot, i));
}

bool crumb_export_metrics(const struct crumb_overview *overview, FILE *out)
{
    const struct crumb_snapshot *snapshot = &overview->snapshot;
    write_counts(snapshot, out);
    struct metric metric = start_metric(out, "model.state", false, "1 for the live check's state");
    write_states(out, metric, model_states, CRUMB_LENGTH(model_states), snapshot->model.state);
    metric = start_metric(out, "model.replay_state", false,
                          "1 for how the router does beside its replay");
    write_states(out, metric, replay_states, CRUMB_LENGTH(replay_states),
                 snapshot->model.replay_state);
    write_curve(snapshot, out);
    for (size_t i = 0; i < CRUMB_LENGTH(readings); i++) {
        metric = start_metric(out, readings[i].key, false, readings[i].help);
        fprintf(out, "%s %.6g\n", metric.name, reading_of(snapshot, &readings[i]));
    }
    metric = start_metric(out, "build_info", false, "Always 1, with the version as a label");
    fprintf(out, "%s{version=\"%s\"} 1\n", metric.name, CRUMB_VERSION);
    crumb_ports_write_metrics(overview->ports, overview->port_count, out);
    return write_neighbours(&overview->lists, out) && !ferror(out);
}
