/* crumb publish: its flags, and the one loop that serves the channels and the source. */
#include "announce.h"
#include "server.h"
#include "sources.h"
#include "tools/content/client/content.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/machine.h>
#include <crumb/cli/signals.h>
#include <crumb/wire/name.h>

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct publisher {
    struct crumb_server server;
    uint8_t prefix[CRUMB_MAX_PREFIX_BYTES];
    /* Those to routers come first, each with the announcer of the same index. */
    struct crumb_channel channels[CRUMB_PUBLISH_CHANNELS];
    struct crumb_announcer announcers[CRUMB_PUBLISH_CHANNELS];
    unsigned channel_count, announcer_count;
};

struct options {
    const char *prefix;
    struct crumb_texts listen, announce;
    struct crumb_origin_config origin;
    uint64_t segment_bytes;
    uint64_t freshness_ns;
    struct crumb_texts excluded;
};

static bool parse(int argc, char **argv, struct options *options, struct crumb_error *error)
{
    struct crumb_origin_config *origin = &options->origin;
    const char *freshness = NULL;
    const struct crumb_flag flags[] = {
        {"PREFIX", NULL, CRUMB_TEXT(&options->prefix), "The name of the source, such as /files"},
        {"SOURCE", NULL, CRUMB_TEXT(&origin->url), "A folder, or an http(s):// URL"},
        {"--listen", "ADDRESS", CRUMB_TEXTS(&options->listen),
         "Answer on this udp://HOST:PORT; may be repeated"},
        {"--announce", "ROUTER", CRUMB_TEXTS(&options->announce),
         "Register at this udp://, tcp:// or unix:// address; may be repeated"},
        {"--exclude", "PATTERN", CRUMB_TEXTS(&options->excluded),
         "Do not serve what matches, such as .git or '*.log'; may be repeated"},
        {"--segment", "SIZE", CRUMB_SIZE(&options->segment_bytes, 64, 8192),
         "Content in each packet"},
        {"--freshness", "TIME", CRUMB_TEXT(&freshness),
         "How long a version is taken for the present one (default: as a web server says, or "
         "10ms)"},
        {"--timeout", "TIME",
         CRUMB_DURATION(&origin->timeout_ns, 10 * CRUMB_MS, 3600 * CRUMB_SECOND),
         "How long a web server may stay silent"},
        {"--spool", "SIZE", CRUMB_SIZE(&origin->spool_bytes, 0, UINT64_C(1) << 50),
         "Room in $TMPDIR for files that a web server gives only whole"},
        {"--ca-file", "FILE", CRUMB_TEXT(&origin->ca_file),
         "Trust these certificates for https, in place of the system's"},
        {"--allow-redirect", "URL", CRUMB_TEXTS(&origin->redirects),
         "Follow redirects below this URL too; may be repeated"},
    };
    const struct crumb_usage usage = {
        "publish",
        "Serves each file of SOURCE as PREFIX/PATH, until interrupted. With neither --listen nor\n"
        "--announce, it announces to " CRUMB_DEFAULT_ROUTER ".",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    const struct crumb_value duration =
        CRUMB_DURATION(&options->freshness_ns, CRUMB_MS, 86400 * CRUMB_SECOND);
    if (freshness != NULL && !crumb_value_parse(&duration, "--freshness", freshness, error))
        return false;
    if (options->listen.count + options->announce.count == 0)
        options->announce = (struct crumb_texts){{CRUMB_DEFAULT_ROUTER}, 1};
    if (options->listen.count + options->announce.count > CRUMB_PUBLISH_CHANNELS)
        return crumb_reject(error, "give --listen and --announce at most %d times in all",
                            CRUMB_PUBLISH_CHANNELS);
    return true;
}

static bool prepare(struct publisher *publisher, const struct options *options,
                    struct crumb_error *error)
{
    struct crumb_server *server = &publisher->server;
    struct crumb_writer prefix = crumb_writer_on(publisher->prefix, sizeof(publisher->prefix));
    if (!crumb_name_parse(options->prefix, &prefix, error))
        return false;
    server->prefix = crumb_written(&prefix);
    server->segment_bytes = (uint32_t)options->segment_bytes;
    server->freshness_ns = options->freshness_ns;
    server->exclusions.patterns = options->excluded;
    if (!crumb_exclusions_check(&server->exclusions, error))
        return false;
    server->catalog.source =
        strstr(options->origin.url, "://") != NULL
            ? crumb_origin_source_open(&options->origin, error)
            : crumb_folder_source_open(options->origin.url, &server->exclusions, error);
    if (server->catalog.source == NULL)
        return false;
    for (unsigned i = 0; i < options->announce.count; i++) {
        struct crumb_channel *channel = &publisher->channels[publisher->channel_count++];
        if (!crumb_channel_aim(channel, "--announce", options->announce.at[i], error))
            return false;
        publisher->announcers[publisher->announcer_count++] = (struct crumb_announcer){
            .channel = channel, .prefix = server->prefix, .random = crumb_random_fresh()};
    }
    for (unsigned i = 0; i < options->listen.count; i++) {
        struct crumb_channel *channel = &publisher->channels[publisher->channel_count++];
        if (!crumb_channel_aim(channel, "--listen", options->listen.at[i], error) ||
            !crumb_channel_listen(channel, error))
            return false;
    }
    return true;
}

static bool serve_channel(struct publisher *publisher, unsigned index, struct crumb_error *error)
{
    struct crumb_channel *channel = &publisher->channels[index];
    struct crumb_packet packet;
    struct crumb_sender sender;
    crumb_channel_read(channel);
    /* After the read, so that no look from before a request passes for a later one. */
    uint64_t now_ns = publisher->server.catalog.now_ns = crumb_now_ns();
    while (crumb_channel_next(channel, now_ns, &packet, &sender)) {
        if (packet.kind == CRUMB_INTEREST)
            crumb_server_take(&publisher->server, channel, &sender, &packet);
        else if (index < publisher->announcer_count &&
                 !crumb_announcer_hear(&publisher->announcers[index], &packet, now_ns, error))
            return false;
    }
    return true;
}

/* Does what needs no packet, sends what is queued, and waits. Returns false after a signal. */
static bool rest(struct publisher *publisher, int signals)
{
    struct crumb_catalog *catalog = &publisher->server.catalog;
    crumb_server_resume(&publisher->server);
    crumb_catalog_sweep(catalog);
    uint64_t due_ns = publisher->server.waiting_count > 0 ? publisher->server.due_ns : CRUMB_NEVER;
    for (unsigned i = 0; i < publisher->announcer_count; i++) {
        crumb_announcer_step(&publisher->announcers[i], catalog->now_ns);
        due_ns = CRUMB_MIN(due_ns, publisher->announcers[i].due_ns);
    }
    struct pollfd watched[1 + CRUMB_PUBLISH_CHANNELS] = {{signals, POLLIN, 0}};
    for (unsigned i = 0; i < publisher->channel_count; i++) {
        crumb_channel_flush(&publisher->channels[i]);
        watched[1 + i] = crumb_channel_watch(&publisher->channels[i]);
    }
    int most_ms = catalog->has_news ? 0 : crumb_poll_ms(due_ns, catalog->now_ns);
    catalog->source->poll(catalog, watched, 1 + publisher->channel_count, most_ms);
    return watched[0].revents == 0;
}

static bool serve(struct publisher *publisher, struct crumb_error *error)
{
    int signals = crumb_signals_descriptor();
    if (signals < 0)
        return crumb_fail(error, "cannot watch for signals; raise the limit on open files");
    fprintf(stderr, "crumb: ready with %s", crumb_name_string(publisher->server.prefix).text);
    for (unsigned i = publisher->announcer_count; i < publisher->channel_count; i++)
        fprintf(stderr, " on %s", publisher->channels[i].address.text);
    fputc('\n', stderr);
    bool good = true;
    do {
        for (unsigned i = 0; good && i < publisher->channel_count; i++)
            good = serve_channel(publisher, i, error);
    } while (good && rest(publisher, signals));
    for (unsigned i = 0; i < publisher->announcer_count; i++)
        crumb_announcer_withdraw(&publisher->announcers[i]);
    close(signals);
    return good;
}

bool crumb_publish_main(int argc, char **argv, struct crumb_error *error)
{
    struct options options = {
        .origin = {.timeout_ns = 5 * CRUMB_SECOND, .spool_bytes = UINT64_C(16) << 30},
        .segment_bytes = 8000,
    };
    if (!parse(argc, argv, &options, error))
        return false;
    struct publisher *publisher = calloc(1, sizeof(*publisher));
    if (publisher == NULL)
        return crumb_fail(error, "no memory for a publisher");
    crumb_signals_hold();
    crumb_raise_descriptor_limit();
    bool good = prepare(publisher, &options, error) && serve(publisher, error);
    crumb_server_clear(&publisher->server);
    for (unsigned i = 0; i < publisher->channel_count; i++)
        crumb_channel_close(&publisher->channels[i]);
    free(publisher);
    return good;
}
