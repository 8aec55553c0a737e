#include "ports.h"

#include <inttypes.h>

#define COUNT_ROW(key, help) {#key, help, offsetof(struct crumb_port_counts, key)},
static const struct row {
    const char *key, *help;
    size_t offset;
} rows[] = {CRUMB_PORT_COUNTS(COUNT_ROW)};

static uint64_t count_of(const struct crumb_port_status *port, const struct row *row)
{
    return *(const uint64_t *)((const char *)&port->counts + row->offset);
}

static const char *state_of(const struct crumb_port_status *port)
{
    return port->carrier.is_up ? "up" : "down";
}

json_t *crumb_ports_json(const struct crumb_port_status *ports, unsigned count)
{
    json_t *list = json_array();
    for (const struct crumb_port_status *port = ports; port < ports + count; port++) {
        json_t *entry = json_pack("{ss ss sI}", "name", port->name, "state", state_of(port),
                                  "speed_mbps", (json_int_t)port->carrier.speed_mbps);
        for (const struct row *row = rows; row < rows + CRUMB_LENGTH(rows); row++)
            json_object_set_new(entry, row->key, json_integer((json_int_t)count_of(port, row)));
        json_array_append_new(list, entry);
    }
    return list;
}

static void write_metric(const struct crumb_port_status *ports, unsigned count, const char *key,
                         bool is_counter, const char *help, const uint64_t *values, FILE *out)
{
    const struct crumb_string name =
        crumb_sprintf("crumb_port_%s%s", key, is_counter ? "_total" : "");
    fprintf(out, "# HELP %s %s.\n# TYPE %s %s\n", name.text, help, name.text,
            is_counter ? "counter" : "gauge");
    for (unsigned i = 0; i < count; i++)
        fprintf(out, "%s{port=\"%u\",device=\"%s\"} %" PRIu64 "\n", name.text, i, ports[i].name,
                values[i]);
}

void crumb_ports_write_metrics(const struct crumb_port_status *ports, unsigned count, FILE *out)
{
    uint64_t values[CRUMB_MAX_PORTS];
    if (count == 0)
        return;
    for (unsigned i = 0; i < count; i++)
        values[i] = ports[i].carrier.is_up;
    write_metric(ports, count, "up", false, "1 while the port's link is up", values, out);
    for (unsigned i = 0; i < count; i++)
        values[i] = (uint64_t)ports[i].carrier.speed_mbps * (1000000 / 8);
    write_metric(ports, count, "speed_bytes", false, "The link's speed, in bytes a second", values,
                 out);
    for (const struct row *row = rows; row < rows + CRUMB_LENGTH(rows); row++) {
        for (unsigned i = 0; i < count; i++)
            values[i] = count_of(&ports[i], row);
        write_metric(ports, count, row->key, true, row->help, values, out);
    }
}

struct crumb_string crumb_port_health(const struct crumb_port_status *port)
{
    const struct crumb_port_counts *counts = &port->counts;
    return crumb_sprintf(
        "port %s is %s: %u Mbit/s, %" PRIu64 " frames (%" PRIu64 " bytes) received, %" PRIu64
        " (%" PRIu64 " bytes) sent, %" PRIu64 " dropped",
        port->name, state_of(port), port->carrier.speed_mbps, counts->packets_received,
        counts->bytes_received, counts->packets_sent, counts->bytes_sent, crumb_port_drops(counts));
}
