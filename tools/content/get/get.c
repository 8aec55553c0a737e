/* crumb get: its flags, what its name stands for, and its report. */
#include "folder.h"
#include "path.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/json.h>
#include <crumb/cli/signals.h>
#include <crumb/wire/name.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* A router and a publisher that were started just before have this long to be ready. */
#define GRACE_NS (1500 * CRUMB_MS)

struct options {
    const char *name;
    const char *path;
    bool resume, json, quiet;
    struct crumb_fetch_config fetch;
};

/* One way to read the user's name. */
struct reading {
    struct crumb_bytes name;
    const char *path;
    bool is_folder; /* as it turned out */
    uint8_t name_storage[CRUMB_FETCH_NAME_BYTES];
    char path_storage[CRUMB_FETCH_NAME_BYTES];
};

static bool parse(int argc, char **argv, struct options *options, struct crumb_error *error)
{
    struct crumb_flag flags[5 + CRUMB_FETCH_FLAGS] = {
        {"NAME", NULL, CRUMB_TEXT(&options->name), "An NDN URI, such as /files/a%20b.txt"},
        {"-o, --output", "FILE", CRUMB_TEXT(&options->path),
         "Where it goes, or - for standard output (default the name's last part)"},
        {"--resume", NULL, CRUMB_BOOL(&options->resume),
         "Keep what has come even after an interrupt, for the next run to go on from"},
        {"--json", NULL, CRUMB_BOOL(&options->json), "Report as JSON"},
        {"-q, --quiet", NULL, CRUMB_BOOL(&options->quiet), "No progress bar and no summary"},
    };
    crumb_fetch_flags(&options->fetch, flags + CRUMB_LENGTH(flags) - CRUMB_FETCH_FLAGS);
    const struct crumb_usage usage = {
        "get",
        "Fetches a file or a folder, verifies it, and puts each file in place once it is whole.\n"
        "After a failure, the same command goes on where it stopped.",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error) ||
        !crumb_fetch_flags_check(&options->fetch, error))
        return false;
    return !options->json || options->path == NULL || strcmp(options->path, "-") != 0 ||
           crumb_reject(error, "--json and -o - both need standard output; give -o a file");
}

static bool read_name(const struct options *options, enum crumb_equals equals,
                      struct reading *reading, struct crumb_error *error)
{
    struct crumb_writer name =
        crumb_writer_on(reading->name_storage, sizeof(reading->name_storage));
    if (!crumb_path_parse(options->name, equals, &name, error))
        return false;
    uint64_t version;
    struct crumb_bytes file = reading->name = crumb_written(&name);
    crumb_name_pop_number(&file, CRUMB_TLV_VERSION, &version);
    if (file.size == 0 || file.size > CRUMB_MAX_FILE_NAME_BYTES)
        return crumb_reject(error,
                            "the name \"%.60s\" must have 1 to %d bytes, as /files/a.txt has",
                            options->name, CRUMB_MAX_FILE_NAME_BYTES);
    reading->path = options->path != NULL ? options->path : reading->path_storage;
    if (options->path != NULL)
        return true;
    struct crumb_bytes last;
    if (!crumb_name_pop(&file, CRUMB_TLV_GENERIC, &last) || !crumb_is_file_name(last))
        return crumb_reject(error, "%s does not end in a file's name; give -o FILE",
                            crumb_name_string(reading->name).text);
    snprintf(reading->path_storage, sizeof(reading->path_storage), "./%.*s", (int)last.size,
             last.at);
    return true;
}

/* A web server's folder has a page in place of a listing, and that is saved as a file. */
static bool open_name(struct crumb_saver *saver, struct reading *reading)
{
    struct crumb_fetch *fetch = saver->fetch;
    bool is_open = crumb_fetch_open(fetch, reading->name);
    if (!is_open && fetch->problem == CRUMB_PROBLEM_FOLDER) {
        is_open = crumb_fetch_open_listing(fetch, reading->name);
        reading->is_folder = is_open && fetch->info.is_listing;
    } else if (!is_open && fetch->problem >= CRUMB_PROBLEM_FAILED && fetch->config->allows_stale &&
               !fetch->has_timed_out) {
        /* Nobody is there to say that it is a folder, but a router may have its listing. */
        *saver->error = fetch->error;
        is_open = reading->is_folder = crumb_fetch_open_listing(fetch, reading->name);
        if (!is_open)
            return false;
    }
    return crumb_save_note_open(saver, is_open);
}

static bool save(struct crumb_saver *saver, struct reading *reading)
{
    struct stat status;
    struct crumb_error *error = saver->error;
    const char *path = reading->path;
    bool is_standard = strcmp(path, "-") == 0;
    bool is_for_folder =
        !is_standard && path[0] != '\0' &&
        (stat(path, &status) == 0 ? S_ISDIR(status.st_mode) : path[strlen(path) - 1] == '/');
    if (is_for_folder) {
        bool is_open = open_name(saver, reading);
        if (reading->is_folder)
            return crumb_save_folder(saver, reading->name, path);
        return crumb_reject(error, "cannot write %s: Is a directory; %s%s", path,
                            is_open ? "give a file after -o" : "and no folder was found: ",
                            is_open ? "" : error->text);
    }
    struct crumb_output *output = crumb_output_open(path, saver->fetch->stop, error);
    if (output == NULL)
        return false;
    if (!open_name(saver, reading))
        return crumb_save_nothing(saver, output);
    if (!reading->is_folder)
        return crumb_save_file(saver, output);
    crumb_output_close(output, CRUMB_NEVER);
    return !is_standard ? crumb_save_folder(saver, reading->name, path)
                        : crumb_reject(error, "%s is a folder; give a folder after -o",
                                       crumb_name_string(reading->name).text);
}

/* A step such as v=2 is a typed component in NDN and a plain name in a folder. NDN's reading comes
 * first, and the plain one if the publisher has nothing under that. */
static bool save_either(const struct options *options, struct crumb_saver *saver,
                        struct reading *reading)
{
    struct reading plain = {0};
    struct crumb_error unread;
    bool has_plain = read_name(options, CRUMB_EQUALS_PLAIN, &plain, &unread);
    if (read_name(options, CRUMB_EQUALS_TYPED, reading, saver->error)) {
        if (save(saver, reading))
            return true;
        const struct crumb_fetch *fetch = saver->fetch;
        if (crumb_bytes_equal(plain.name, reading->name) || !fetch->is_denied ||
            fetch->is_interrupted || saver->progress.fetched_bytes > 0 || reading->is_folder)
            return false;
    }
    if (!has_plain)
        return false;
    const struct crumb_error first = *saver->error;
    bool was_sought = saver->fetch->is_denied;
    if (read_name(options, CRUMB_EQUALS_PLAIN, reading, saver->error) && save(saver, reading))
        return true;
    if (was_sought && saver->fetch->problem == CRUMB_PROBLEM_MISSING)
        *saver->error = first;
    return false;
}

static json_t *report_of(const struct crumb_saver *saver, const struct reading *reading,
                         double seconds)
{
    const struct crumb_fetch *fetch = saver->fetch;
    json_t *vias = json_array();
    for (unsigned i = 0; i < fetch->config->via_count; i++) {
        const struct crumb_via *via = &fetch->vias[i];
        json_array_append_new(
            vias, json_pack("{s:o?, s:I, s:I, s:I, s:s?}", "address",
                            json_string(via->channel.address.text), "interests",
                            (json_int_t)via->interests, "segments", (json_int_t)via->segments,
                            "hits", (json_int_t)via->hits, "failure",
                            via->failure.text[0] != '\0' ? via->failure.text : NULL));
    }
    char name[4 * CRUMB_FETCH_NAME_BYTES];
    crumb_name_format(reading->is_folder ? reading->name : fetch->info.versioned, name,
                      sizeof(name));
    const struct crumb_via *winner = &fetch->vias[fetch->winner.candidates[0]];
    return json_pack(
        "{s:s, s:I, s:I, s:f, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:b, s:o?, s:o}", "name", name,
        "bytes", (json_int_t)saver->size_bytes, "segments", (json_int_t)saver->segments, "seconds",
        seconds, "retransmissions", (json_int_t)fetch->retransmissions, "damaged",
        (json_int_t)fetch->damaged, "unverified", (json_int_t)fetch->unverified, "restarts",
        (json_int_t)fetch->restarts, "resumed_bytes", (json_int_t)saver->resumed_bytes, "files",
        (json_int_t)saver->files, "unchanged", (json_int_t)saver->unchanged, "stale",
        saver->has_stale, "winner",
        crumb_winner_is_decided(&fetch->winner) ? json_string(winner->channel.address.text) : NULL,
        "via", vias);
}

static void summarise(const struct crumb_saver *saver, const struct reading *reading,
                      double seconds)
{
    uint64_t segments = 0;
    uint64_t hits = 0;
    for (unsigned i = 0; i < saver->fetch->config->via_count; i++) {
        segments += saver->fetch->vias[i].segments;
        hits += saver->fetch->vias[i].hits;
    }
    uint64_t size_bytes = saver->size_bytes - saver->resumed_bytes;
    fprintf(stderr, "crumb: fetched %s in %.2fs (%s/s), %" PRIu64 "%% from the router's store",
            crumb_size_format(size_bytes).text, seconds,
            crumb_size_format((uint64_t)((double)size_bytes / seconds)).text,
            100 * hits / CRUMB_MAX(segments, 1));
    if (saver->resumed_bytes > 0)
        fprintf(stderr, "; resumed after %s", crumb_size_format(saver->resumed_bytes).text);
    if (reading->is_folder)
        fprintf(stderr, "; files: %" PRIu64 " new, %" PRIu64 " unchanged", saver->files,
                saver->unchanged);
    fputc('\n', stderr);
}

static bool get(const struct options *options, struct crumb_saver *saver)
{
    struct reading reading = {0};
    const uint64_t started_ns = crumb_now_ns();
    if (!save_either(options, saver, &reading))
        return false;
    double seconds = (double)(crumb_now_ns() - started_ns) / CRUMB_SECOND;
    if (saver->fetch->unverified > 0)
        fputs("crumb: warning: the file is signed with a key, which is not checked\n", stderr);
    if (options->json)
        return crumb_print_json(report_of(saver, &reading, seconds), saver->error);
    if (!options->quiet)
        summarise(saver, &reading, seconds);
    return true;
}

bool crumb_get_main(int argc, char **argv, struct crumb_error *error)
{
    struct options options = {.fetch = {.grace_ns = GRACE_NS,
                                        .busy_ns = CRUMB_GET_BUSY_SECONDS * CRUMB_SECOND,
                                        .span = CRUMB_GET_SPAN}};
    if (!parse(argc, argv, &options, error))
        return false;
    int signals = crumb_signals_descriptor_with_hangup();
    if (signals < 0)
        return crumb_fail(error, "cannot watch for signals; raise the limit on open files");
    struct crumb_saver saver = {
        .fetch = crumb_fetch_create(&options.fetch, signals),
        .keeps_partial = options.resume,
        .progress = {.is_wanted = !options.quiet && isatty(STDERR_FILENO)},
        .error = error,
    };
    bool good =
        saver.fetch != NULL ? get(&options, &saver) : crumb_fail(error, "no memory for a fetch");
    crumb_fetch_free(saver.fetch);
    close(signals);
    return good;
}
