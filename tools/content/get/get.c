/* crumb get: its flags and its report. */
#include "fetch.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>
#include <crumb/cli/signals.h>
#include <crumb/wire/name.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct options {
    const char *name;
    const char *path;
    struct crumb_texts via;
    const char *bit_rate;
    bool json, quiet;
    uint8_t name_storage[CRUMB_FETCH_NAME_BYTES];
    char path_storage[CRUMB_FETCH_NAME_BYTES];
};

static bool parse_bit_rate(const char *text, double *rate, struct crumb_error *error)
{
    static const char prefixes[] = "kMG";
    char *unit;
    *rate = strtod(text, &unit);
    const char *prefix = *unit != '\0' ? strchr(prefixes, *unit == 'K' ? 'k' : *unit) : NULL;
    if (prefix != NULL) {
        *rate *= pow(1000, (double)(prefix - prefixes + 1));
        unit++;
    }
    bool has_unit =
        strcmp(unit, "bit/s") == 0 || strcmp(unit, "bit") == 0 || strcmp(unit, "bps") == 0;
    return ((*unit == '\0' || has_unit) && *rate > 0 && isfinite(*rate)) ||
           crumb_reject(error, "--bit-rate (\"%.60s\") must be bits a second, such as 4e6 or 4M",
                        text);
}

static bool parse(int argc, char **argv, struct options *options, struct crumb_fetch *fetch,
                  struct crumb_error *error)
{
    struct crumb_winner_config *selection = &fetch->selection;
    const struct crumb_flag flags[] = {
        {"NAME", NULL, CRUMB_TEXT(&options->name), "An NDN URI, such as /files/a%20b.txt"},
        {"-o, --output", "FILE", CRUMB_TEXT(&options->path),
         "Where it goes, or - for standard output (default the name's last part)"},
        {"--via", "ADDRESS", CRUMB_TEXTS(&options->via),
         "A router or publisher; may be repeated (default " CRUMB_DEFAULT_ROUTER ")"},
        {"--spread", "N", CRUMB_INTEGER(&selection->spread, 1, CRUMB_MAX_SPREAD),
         "How many of several --via to try"},
        {"--window", "N", CRUMB_INTEGER(&selection->window, 1, CRUMB_MAX_WINDOW),
         "Settle on the first with this many hits in a row"},
        {"--bit-rate", "RATE", CRUMB_TEXT(&options->bit_rate),
         "Settle instead on the first that sustains this, such as 4M"},
        {"--timeout", "TIME",
         CRUMB_DURATION(&fetch->timeout_ns, 10 * CRUMB_MS, 86400 * CRUMB_SECOND),
         "Give up after this long without progress"},
        {"--json", NULL, CRUMB_BOOL(&options->json), "Report as JSON"},
        {"-q, --quiet", NULL, CRUMB_BOOL(&options->quiet), "No progress bar and no summary"},
    };
    const struct crumb_usage usage = {
        "get", "Fetches a file, verifies it, and puts it in place once it is whole.", flags,
        CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    if (options->via.count == 0)
        options->via = (struct crumb_texts){{CRUMB_DEFAULT_ROUTER}, 1};
    if (options->via.count > CRUMB_MAX_VIA)
        return crumb_reject(error, "give --via at most %d times", CRUMB_MAX_VIA);
    for (; fetch->via_count < options->via.count; fetch->via_count++) {
        if (!crumb_channel_aim(&fetch->vias[fetch->via_count].channel, "--via",
                               options->via.at[fetch->via_count], error))
            return false;
    }
    if (options->json && options->path != NULL && strcmp(options->path, "-") == 0)
        return crumb_reject(error, "--json and -o - both need standard output; give -o a file");
    return options->bit_rate == NULL ||
           parse_bit_rate(options->bit_rate, &selection->bit_rate, error);
}

static bool read_name(struct options *options, struct crumb_fetch *fetch, struct crumb_error *error)
{
    struct crumb_writer name =
        crumb_writer_on(options->name_storage, sizeof(options->name_storage));
    if (!crumb_name_parse(options->name, &name, error))
        return false;
    uint64_t version;
    fetch->name = crumb_written(&name);
    fetch->is_pinned = crumb_name_pop_number(&fetch->name, CRUMB_TLV_VERSION, &version);
    if (fetch->name.size == 0 || fetch->name.size > CRUMB_MAX_FILE_NAME_BYTES)
        return crumb_reject(error,
                            "the name \"%.60s\" must have 1 to %d bytes, as /files/a.txt has",
                            options->name, CRUMB_MAX_FILE_NAME_BYTES);
    fetch->versioned_size = fetch->is_pinned ? name.size : 0;
    memcpy(fetch->versioned, name.at, fetch->versioned_size);
    if (options->path != NULL)
        return true;
    struct crumb_bytes rest = fetch->name;
    struct crumb_bytes last;
    if (!crumb_name_pop(&rest, CRUMB_TLV_GENERIC, &last) || !crumb_is_file_name(last))
        return crumb_reject(error, "%s does not end in a file's name; give -o FILE",
                            crumb_name_string(fetch->name).text);
    snprintf(options->path_storage, sizeof(options->path_storage), "./%.*s", (int)last.size,
             last.at);
    options->path = options->path_storage;
    return true;
}

static json_t *report_of(const struct crumb_fetch *fetch, double seconds)
{
    json_t *vias = json_array();
    for (const struct crumb_via *via = fetch->vias; via < fetch->vias + fetch->via_count; via++)
        json_array_append_new(
            vias, json_pack("{s:o?, s:I, s:I, s:I, s:s?}", "address",
                            json_string(via->channel.address.text), "interests",
                            (json_int_t)via->interests, "segments", (json_int_t)via->segments,
                            "hits", (json_int_t)via->hits, "failure",
                            via->failure.text[0] != '\0' ? via->failure.text : NULL));
    char name[4 * CRUMB_FETCH_NAME_BYTES];
    const struct crumb_via *winner = &fetch->vias[fetch->winner.candidates[0]];
    return json_pack(
        "{s:s, s:I, s:I, s:f, s:I, s:I, s:I, s:I, s:o?, s:o}", "name",
        crumb_name_format(crumb_fetch_versioned(fetch), name, sizeof(name)), "bytes",
        (json_int_t)fetch->assembly.size_bytes, "segments", (json_int_t)fetch->assembly.count,
        "seconds", seconds, "retransmissions", (json_int_t)fetch->retransmissions, "damaged",
        (json_int_t)fetch->damaged, "unverified", (json_int_t)fetch->unverified, "restarts",
        (json_int_t)fetch->restarts, "winner",
        crumb_winner_is_decided(&fetch->winner) ? json_string(winner->channel.address.text) : NULL,
        "via", vias);
}

static bool report(const struct options *options, const struct crumb_fetch *fetch,
                   struct crumb_error *error)
{
    double seconds = (double)(crumb_now_ns() - fetch->progress.started_ns) / CRUMB_SECOND;
    if (fetch->unverified > 0)
        fputs("crumb: warning: the file is signed with a key, which is not checked\n", stderr);
    if (options->json)
        return crumb_print_json(report_of(fetch, seconds), error);
    uint64_t segments = 0;
    uint64_t hits = 0;
    for (unsigned i = 0; i < fetch->via_count; i++) {
        segments += fetch->vias[i].segments;
        hits += fetch->vias[i].hits;
    }
    uint64_t size_bytes = fetch->assembly.size_bytes;
    if (!options->quiet)
        fprintf(stderr,
                "crumb: fetched %s in %.2fs (%s/s), %" PRIu64 "%% from the router's store\n",
                crumb_size_format(size_bytes).text, seconds,
                crumb_size_format((uint64_t)((double)size_bytes / seconds)).text,
                100 * hits / CRUMB_MAX(segments, 1));
    return true;
}

static bool get(const struct options *options, struct crumb_fetch *fetch, struct crumb_error *error)
{
    struct crumb_output *output = crumb_output_open(options->path, error);
    if (output == NULL)
        return false;
    fetch->assembly.output = output;
    fetch->assembly.count = CRUMB_NEVER;
    fetch->progress.is_wanted = !options->quiet && isatty(STDERR_FILENO);
    fetch->signals = crumb_signals_descriptor();
    bool good = fetch->signals >= 0
                    ? crumb_fetch_run(fetch) && crumb_output_finish(output, error)
                    : crumb_fail(error, "cannot watch for signals; raise the limit on open files");
    crumb_progress_erase(&fetch->progress);
    crumb_output_close(output);
    if (fetch->signals >= 0)
        close(fetch->signals);
    return good && report(options, fetch, error);
}

bool crumb_get_main(int argc, char **argv, struct crumb_error *error)
{
    struct options options = {0};
    struct crumb_fetch *fetch = calloc(1, sizeof(*fetch));
    if (fetch == NULL)
        return crumb_fail(error, "no memory for a fetch");
    fetch->selection = (struct crumb_winner_config){CRUMB_DEFAULT_SPREAD, CRUMB_DEFAULT_WINDOW, 0};
    fetch->timeout_ns = 6 * CRUMB_SECOND;
    fetch->error = error;
    fetch->random = crumb_random_fresh();
    bool good = parse(argc, argv, &options, fetch, error) && read_name(&options, fetch, error) &&
                get(&options, fetch, error);
    for (unsigned i = 0; i < fetch->via_count; i++)
        crumb_channel_close(&fetch->vias[i].channel);
    crumb_digests_clear(&fetch->digests);
    free(fetch);
    return good;
}
