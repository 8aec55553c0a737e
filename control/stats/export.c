#include <crumb/export.h>

#include <jansson.h>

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

/* The gauges that are no counts. */
static const struct reading {
    const char *key;
    size_t offset;
    const char *help;
} readings[] = {
    {"model.predicted_hit_rate", offsetof(struct crumb_snapshot, model.predicted_hit_rate),
     "Hit rate that the model predicts for the window"},
    {"model.measured_hit_rate", offsetof(struct crumb_snapshot, model.measured_hit_rate),
     "Hits over requests in the window"},
    {"model.window_seconds", offsetof(struct crumb_snapshot, model.window_seconds),
     "Length of the live check's window"},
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

bool crumb_export_json(const struct crumb_snapshot *snapshot, FILE *out)
{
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
    good = good && json_dumpf(all, out, JSON_REAL_PRECISION(6)) == 0 && fputc('\n', out) != EOF;
    json_decref(all);
    return good;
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

bool crumb_export_metrics(const struct crumb_snapshot *snapshot, FILE *out)
{
    write_counts(snapshot, out);
    struct metric metric = start_metric(out, "model.state", false, "1 for the live check's state");
    for (unsigned state = 0; state < CRUMB_LENGTH(model_states); state++)
        fprintf(out, "%s{state=\"%s\"} %d\n", metric.name, model_states[state],
                state == snapshot->model.state);
    for (size_t i = 0; i < CRUMB_LENGTH(readings); i++) {
        metric = start_metric(out, readings[i].key, false, readings[i].help);
        fprintf(out, "%s %.6g\n", metric.name, reading_of(snapshot, &readings[i]));
    }
    metric = start_metric(out, "build_info", false, "Always 1, with the version as a label");
    fprintf(out, "%s{version=\"%s\"} 1\n", metric.name, CRUMB_VERSION);
    return !ferror(out);
}
