#include "fetch.h"

#include <crumb/cli/clock.h>
#include <crumb/cli/signals.h>

#define PAUSE_NS (200 * CRUMB_MS)
/* A router and a publisher that were started just before have this long to be ready. */
#define GRACE_NS (1500 * CRUMB_MS)

static void begin_phase(struct crumb_fetch *fetch, struct crumb_random draw)
{
    for (unsigned i = 0; i < fetch->via_count; i++)
        fetch->vias[i].is_engaged = false;
    crumb_winner_start(&fetch->winner, &fetch->selection, fetch->via_count, fetch->failed, &draw);
}

static enum crumb_outcome attempt(struct crumb_fetch *fetch)
{
    /* Both phases draw the same candidates. */
    const struct crumb_random draw = {crumb_random_next(&fetch->random)};
    fetch->now_ns = crumb_now_ns();
    fetch->failed = fetch->distrusted;
    fetch->nacked = 0;
    if (!fetch->is_pinned) {
        begin_phase(fetch, draw);
        enum crumb_outcome outcome = crumb_discover(fetch);
        if (outcome != CRUMB_FETCHED)
            return outcome;
        /* A router that cannot reach the publisher may still have the segments. */
        fetch->failed &= ~fetch->nacked;
        fetch->nacked = 0;
    }
    begin_phase(fetch, draw);
    return crumb_fetch_segments(fetch);
}

static bool give_up(struct crumb_fetch *fetch)
{
    if (crumb_ask_why(fetch) == CRUMB_ABORTED)
        return false;
    struct crumb_error *error = fetch->error;
    struct crumb_bytes name = fetch->is_pinned ? crumb_fetch_versioned(fetch) : fetch->name;
    crumb_fail(error, "cannot fetch %s", crumb_name_string(name).text);
    const char *joint = "";
    for (const struct crumb_via *via = fetch->vias; via < fetch->vias + fetch->via_count; via++) {
        if (via->failure.text[0] == '\0')
            continue;
        crumb_fail(error, "%s%s from %s: %s", error->text, joint, via->channel.address.text,
                   via->failure.text);
        joint = "; nor";
    }
    return false;
}

/* A fetch that has begun outlasts a restart of its router or its publisher, and a new version. One
 * that a publisher refuses from the start ends at once. */
bool crumb_fetch_run(struct crumb_fetch *fetch)
{
    fetch->advanced_ns = fetch->progress.started_ns = crumb_now_ns();
    fetch->deadline_ns = fetch->advanced_ns + fetch->timeout_ns;
    for (;;) {
        enum crumb_outcome outcome = attempt(fetch);
        if (outcome != CRUMB_STRANDED)
            return outcome == CRUMB_FETCHED;
        bool has_begun = fetch->is_pinned ? fetch->assembly.first > 0 : fetch->versioned_size > 0;
        bool is_early = !fetch->is_denied && fetch->now_ns < fetch->advanced_ns + GRACE_NS;
        bool has_via = (unsigned)__builtin_popcountll(fetch->distrusted) < fetch->via_count;
        if (!has_via || !(has_begun || is_early) ||
            fetch->now_ns + 2 * PAUSE_NS >= fetch->deadline_ns)
            return give_up(fetch);
        if (crumb_signals_wait(PAUSE_NS))
            return crumb_fail(fetch->error, "interrupted");
    }
}
