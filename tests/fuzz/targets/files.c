/* What users write: names, addresses, values and files. */
#include "tests/fuzz/fuzz.h"
#include "tools/content/publish/origin/http/url.h"
#include "tools/study/scenario_file/read.h"
#include "tools/study/selection/selection.h"
#include "tools/study/topology/graph.h"
#include "tools/study/trace/trace.h"

#include <crumb/config/file.h>
#include <crumb/wire/name.h>
#include <crumb/wire/packet.h>

#include <stdlib.h>

static void check_values(const char *text)
{
    bool flag;
    uint32_t small;
    uint64_t large;
    double number;
    const struct crumb_value values[] = {
        CRUMB_BOOL(&flag),
        CRUMB_INTEGER(&small, 1, UINT32_MAX),
        CRUMB_INTEGER(&large, 0, UINT64_MAX),
        CRUMB_NUMBER(&number, 0, 1e9),
        CRUMB_SIZE(&large, 1, CRUMB_MAX_STORE_BYTES),
        CRUMB_DURATION(&large, 0, 86400 * CRUMB_SECOND),
        CRUMB_CHOICE(&small, "periodic", "exponential"),
    };
    for (size_t i = 0; i < CRUMB_LENGTH(values); i++) {
        struct crumb_error error;
        if (crumb_value_parse(&values[i], "key", text, &error))
            FUZZ_CHECK(crumb_value_format(&values[i]).text[0] != '\0');
        else
            fuzz_check_refusal(&error);
    }
}

/* No path leads a publisher out of its origin's folder. */
static void check_path(const char *path)
{
    static struct crumb_bases bases;
    struct crumb_error error;
    FUZZ_CHECK(bases.count > 0 || crumb_bases_add(&bases, "http://localhost/files", &error));
    crumb_bases_hold(&bases, path);
    char *url = strlen(path) < CRUMB_MAX_FILE_NAME_BYTES ? crumb_bases_locate(&bases, path) : NULL;
    FUZZ_CHECK(url == NULL || strncmp(url, "http://localhost/files/", 23) == 0);
    curl_free(url);
}

void fuzz_text(struct crumb_bytes input)
{
    char *text = strndup((const char *)input.at, input.size);
    FUZZ_CHECK(text != NULL);
    struct crumb_error error;
    uint8_t bytes[CRUMB_MAX_PREFIX_BYTES];
    struct crumb_writer name = crumb_writer_on(bytes, sizeof(bytes));
    if (crumb_name_parse(text, &name, &error))
        FUZZ_CHECK(!name.overflowed && crumb_name_is_valid(crumb_written(&name)));
    else
        fuzz_check_refusal(&error);

    struct crumb_address address, again;
    if (crumb_address_parse(text, &address, &error))
        FUZZ_CHECK(crumb_address_parse(address.text, &again, &error) &&
                   again.port == address.port && crumb_ip_equal(&again.ip, &address.ip) &&
                   strcmp(again.path, address.path) == 0);
    struct crumb_subnet subnet;
    if (crumb_subnet_parse(text, &subnet, &error))
        FUZZ_CHECK(crumb_subnet_holds(&subnet, &subnet.ip));
    crumb_mac_parse(text, address.mac, &error);
    check_values(text);
    check_path(text);
    free(text);
}

/* A line of "%%" ends the file, and starts any other that it names. */
static void set_files(struct crumb_bytes input)
{
    const uint8_t *end = input.at + input.size;
    const uint8_t *mark = memmem(input.at, input.size, "\n%%\n", 4);
    const uint8_t *later = mark != NULL ? mark + 4 : end;
    fuzz_set_files((struct crumb_bytes){input.at, (size_t)((mark != NULL ? mark : end) - input.at)},
                   (struct crumb_bytes){later, (size_t)(end - later)});
}

void fuzz_config(struct crumb_bytes input)
{
    struct crumb_config config;
    struct crumb_error error;
    set_files(input);
    if (!crumb_config_load("router.yaml", &config, &error)) {
        fuzz_check_refusal(&error);
        return;
    }
    FUZZ_CHECK(config.workers >= 1 && config.workers <= CRUMB_MAX_WORKERS &&
               config.listen_count + config.port_count > 0 && config.policy.rate > 0 &&
               config.policy.lower < config.policy.upper &&
               config.policy.upper <= config.policy.cap);
    crumb_config_free(&config);
}

void fuzz_scenario(struct crumb_bytes input)
{
    static struct crumb_selection selection;
    struct crumb_scenario scenario;
    struct crumb_error error;
    set_files(input);
    struct crumb_document *document = crumb_document_load("scenario.yaml", &error);
    const struct crumb_entry *root = document != NULL ? crumb_document_root(document) : NULL;
    bool good = false;
    if (root != NULL && crumb_is_selection(root)) {
        good = crumb_selection_read(root, &selection, &error);
    } else if (root != NULL && crumb_scenario_read(root, &scenario, &error)) {
        good = true;
        FUZZ_CHECK(scenario.tier_count >= 1 && crumb_scenario_users(&scenario) >= 1);
        crumb_scenario_free(&scenario);
    }
    if (!good)
        fuzz_check_refusal(&error);
    crumb_document_free(document);
}

/* In any file that is taken, every router has a way to the origin. */
void fuzz_topology(struct crumb_bytes input)
{
    struct crumb_graph graph = {0};
    struct crumb_topology topology = {0};
    struct crumb_error error;
    fuzz_set_files(input, input);
    bool loaded = crumb_graph_load(&graph, "topology", &error);
    uint32_t *nodes = calloc(crumb_graph_size(&graph) + 1, sizeof(*nodes));
    if (!loaded || !crumb_graph_route(&graph, true, &topology, nodes, &error)) {
        fuzz_check_refusal(&error);
        topology.routers = 0;
    }
    for (uint32_t router = 1; router <= topology.routers; router++) {
        const struct crumb_nodes *upstreams = &topology.sites[router].upstreams;
        FUZZ_CHECK(upstreams->count > 0 && upstreams->at[0] < router);
    }
    free(nodes);
    crumb_topology_free(&topology);
    crumb_graph_free(&graph);
}

/* A trace that is taken can be replayed: as many requests as it counted, in order of time. The
 * first byte chooses what the user says of it. */
void fuzz_trace(struct crumb_bytes input)
{
    if (input.size == 0)
        return;
    struct crumb_trace_options options = {
        .format = (input.at[0] & 7) % (CRUMB_TRACE_ARC + 1),
        .header = (input.at[0] >> 3 & 3) % (CRUMB_HEADER_ABSENT + 1),
        .dates = (input.at[0] >> 5 & 3) % (CRUMB_DATES_MONTH_FIRST + 1),
        .time_unit_ns = (input.at[0] & 0x80) != 0 ? CRUMB_MS : 0,
    };
    struct crumb_error error;
    input = (struct crumb_bytes){input.at + 1, input.size - 1};
    fuzz_set_files(input, input);
    struct crumb_trace *trace = crumb_trace_load("fuzzed trace", &options, &error);
    if (trace == NULL) {
        fuzz_check_refusal(&error);
        return;
    }
    struct crumb_replay *replay = crumb_replay_open(trace, &error);
    FUZZ_CHECK(replay != NULL);
    uint64_t latest_ns = 0;
    for (uint64_t i = 0; i < trace->summary.requests; i++) {
        uint64_t time_ns;
        uint32_t rank;
        FUZZ_CHECK(crumb_replay_next(replay, &time_ns, &rank, &error));
        FUZZ_CHECK(time_ns >= latest_ns && rank < trace->names);
        latest_ns = time_ns;
    }
    crumb_replay_close(replay);
    crumb_trace_free(trace);
}
