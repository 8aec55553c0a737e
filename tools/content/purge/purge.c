/* `crumb purge` */
#include "targets.h"
#include "tools/content/client/content.h"

#include <crumb/cli/commands.h>
#include <crumb/cli/flags.h>
#include <crumb/cli/json.h>
#include <crumb/wire/name.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* The response holds the prefix twice, and then the peers. */
#define MOST_PREFIX_BYTES 4096

static bool print_json(const struct crumb_purge_targets *targets, uint64_t total,
                       struct crumb_error *error)
{
    json_t *routers = json_array();
    for (const struct crumb_purge_target *at = targets->at; at < targets->at + targets->count; at++)
        json_array_append_new(routers,
                              json_pack("{ss sI ss?}", "via", at->address.text, "purged",
                                        (json_int_t)at->purged, "error",
                                        at->failure.text[0] != '\0' ? at->failure.text : NULL));
    return crumb_print_json(json_pack("{ss sI so}", "prefix",
                                      crumb_name_string(targets->prefix).text, "purged",
                                      (json_int_t)total, "routers", routers),
                            error);
}

static bool report(const struct crumb_purge_targets *targets, bool json, struct crumb_error *error)
{
    const struct crumb_purge_target *failed = NULL;
    unsigned failures = 0;
    uint64_t total = 0;
    for (const struct crumb_purge_target *at = targets->at; at < targets->at + targets->count;
         at++) {
        total += at->purged;
        if (at->failure.text[0] != '\0') {
            failures++;
            failed = at;
            if (targets->count > 1)
                fprintf(stderr, "crumb: %s: %s\n", at->address.text, at->failure.text);
        } else if (!json) {
            printf("Purged %" PRIu64 " object%s under %s at %s\n", at->purged,
                   at->purged == 1 ? "" : "s", crumb_name_string(targets->prefix).text,
                   at->address.text);
        }
    }
    if (json && !print_json(targets, total, error))
        return false;
    if (failures > 0 && targets->count == 1)
        return crumb_fail(error, "%s: %s", failed->address.text, failed->failure.text);
    if (failures > 0)
        return crumb_fail(error, "%u of %u routers were not purged; mend that, and purge all again",
                          failures, targets->count);
    if (targets->peers_left_out > 0 && targets->whole_domain)
        return crumb_fail(error, "some peers have no UDP address, and were not purged; name each "
                                 "router of the domain with --via");
    if (targets->peers_left_out > 0 && targets->count == 1)
        fputs("crumb: its peers may still have copies; --domain purges them too\n", stderr);
    return true;
}

bool crumb_purge_main(int argc, char **argv, struct crumb_error *error)
{
    const char *uri = NULL;
    struct crumb_texts vias = {0};
    bool json = false, whole_domain = false;
    uint64_t timeout_ns = 30 * CRUMB_SECOND;
    const struct crumb_flag flags[] = {
        {"--via", "ADDRESS", CRUMB_TEXTS(&vias),
         "A router to purge; may be repeated (default " CRUMB_DEFAULT_ROUTER ")"},
        {"--domain", NULL, CRUMB_BOOL(&whole_domain), "Purge those routers' domain peers too"},
        {"--timeout", "TIME", CRUMB_DURATION(&timeout_ns, CRUMB_MS, 3600 * CRUMB_SECOND),
         "How long to wait for each"},
        {"--json", NULL, CRUMB_BOOL(&json), "Print JSON"},
        {"PREFIX", NULL, CRUMB_TEXT(&uri), "Such as /files/a.txt, or / for everything"},
    };
    const struct crumb_usage usage = {
        "purge",
        "Removes all objects under a prefix from a router's memory and disk, and counts them.\n"
        "It takes the router's own machine, or one in its registration.manage.",
        flags, CRUMB_LENGTH(flags), NULL};
    if (!crumb_flags_parse(&usage, argc, argv, error))
        return false;
    /* As from a shell variable that is not set, which must not empty the store. */
    if (uri[0] == '\0')
        return crumb_reject(error, "the prefix is empty; to purge everything, write /");
    uint8_t storage[MOST_PREFIX_BYTES];
    struct crumb_writer prefix = crumb_writer_on(storage, sizeof(storage));
    if (!crumb_name_parse(uri, &prefix, error))
        return false;
    struct crumb_purge_targets *targets = calloc(1, sizeof(*targets));
    if (targets == NULL)
        return crumb_fail(error, "no memory for a purge");
    targets->prefix = crumb_written(&prefix);
    targets->timeout_ns = timeout_ns;
    targets->whole_domain = whole_domain;
    if (vias.count == 0)
        vias.at[vias.count++] = CRUMB_DEFAULT_ROUTER;
    bool good = true;
    for (unsigned i = 0; good && i < vias.count; i++)
        good = crumb_purge_add(targets, vias.at[i], error);
    if (good)
        crumb_purge_run(targets);
    good = good && report(targets, json, error);
    crumb_purge_close(targets);
    free(targets);
    return good;
}
