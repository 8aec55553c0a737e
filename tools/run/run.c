/* crumb run: the router. */
#include "checklist/checklist.h"
#include "notify.h"
#include "reload.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/commands.h>
#include <crumb/cli/machine.h>
#include <crumb/cli/signals.h>
#include <crumb/config/file.h>
#include <crumb/face/port/watch.h>
#include <crumb/run/service.h>

#include <stdio.h>

static void announce(const struct crumb_service *service, const struct crumb_config *config)
{
    unsigned polling = crumb_threads_polling(config);
    if (config->core_count == 0 && polling > crumb_machine_cores())
        fprintf(stderr, "crumb: warning: %u threads poll on fewer cores; set idle to sleep\n",
                polling);
    if (config->guard.exposed && config->guard.screens && config->guard.rate != 0)
        fprintf(stderr,
                "crumb: each remote address in guard.allow may send %u UDP packets a second until "
                "it answers a challenge; guard.rate changes that\n",
                config->guard.rate);
    fputs("crumb: ready on", stderr);
    for (unsigned i = 0; i < config->port_count; i++)
        fprintf(stderr, " %s", config->ports[i].device);
    for (unsigned i = 0; i < config->listen_count; i++)
        fprintf(stderr, " %s", config->listen[i].text);
    if (service->http != NULL)
        fprintf(stderr, "; statistics at http://%s/", config->http.text);
    fputc('\n', stderr);
}

static bool serve(const char *path, struct crumb_config *config, const struct crumb_needs *needs,
                  struct crumb_capture_options capture, struct crumb_error *error)
{
    setvbuf(stderr, NULL, _IOLBF, 0); /* so that a line made of pieces is read whole */
    crumb_signals_hold();
    crumb_raise_descriptor_limit();
    struct crumb_service service = {.capture_options = capture};
    struct crumb_config placed = *config; /* on the cores that the EAL arguments name */
    bool started = crumb_checklist_allows_start(path, config, needs, error) &&
                   crumb_service_start(&service, &placed, needs, error);
    if (started) {
        crumb_ports_watch(&service.links, crumb_now_ns());
        announce(&service, &placed);
        crumb_notify("READY=1");
        crumb_follow_changes(path, config, &service);
        crumb_notify("STOPPING=1");
        crumb_ports_log_totals(&service.links);
    }
    crumb_service_stop(&service);
    return started;
}

bool crumb_run_main(int argc, char **argv, struct crumb_error *error)
{
    const char *path = NULL;
    bool check = false;
    bool json = false;
    struct crumb_rest eal = {0};
    struct crumb_capture_options capture = {.most_bytes = 64 << 20};
    const struct crumb_flag flags[] = {
        {"-c, --config", "FILE", CRUMB_TEXT(&path), "The router file"},
        {"--check", NULL, CRUMB_BOOL(&check),
         "Validate it, and check that this machine has what it needs"},
        {"--json", NULL, CRUMB_BOOL(&json), "With --check: print JSON"},
        {"--capture", "FILE", CRUMB_TEXT(&capture.path),
         "Copy every face's packets to a new pcap file"},
        {"--capture-size", "SIZE", CRUMB_SIZE(&capture.most_bytes, 1024, 1ULL << 40),
         "At which the capture ends"},
    };
    const struct crumb_usage usage = {
        "run",
        "Runs a router until SIGINT or SIGTERM, and reads its file again at SIGHUP. With no file "
        "it\n"
        "listens on udp://127.0.0.1:6363, and needs no root, huge pages or NIC.",
        flags, CRUMB_LENGTH(flags), &eal};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    if (json && !check)
        return crumb_reject(error, "--json goes with --check; for figures use crumb stats --json");

    if (!check)
        crumb_signals_hold_hangup();
    struct crumb_config config;
    crumb_config_defaults(&config);
    struct crumb_findings findings = {.count = 0};
    if (path != NULL && !crumb_config_review(path, &config, &findings, error))
        return false;
    if (!crumb_findings_tell(&findings, check, error)) {
        crumb_config_free(&config);
        return false;
    }
    struct crumb_needs needs = crumb_needs_of(&config, eal);
    if (check)
        crumb_checklist_print(path, &config, &needs, json);
    bool good = check || serve(path, &config, &needs, capture, error);
    crumb_config_free(&config);
    return good;
}
