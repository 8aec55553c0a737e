#include "fetch.h"
#include "tools/content/fetch/steps/discover.h"
#include "tools/content/fetch/steps/segments.h"
#include "tools/content/fetch/steps/vias.h"

#include <crumb/cli/clock.h>

#include <stdlib.h>

#define PAUSE_NS (200 * CRUMB_MS)

struct crumb_fetch *crumb_fetch_create(const struct crumb_fetch_config *config, int stop)
{
    struct crumb_fetch *fetch =
        calloc(1, sizeof(*fetch) + config->via_count * sizeof(fetch->vias[0]));
    if (fetch == NULL)
        return NULL;
    fetch->config = config;
    fetch->stop = stop;
    fetch->client = -1;
    fetch->random = crumb_random_fresh();
    fetch->assembly.span = config->span;
    for (unsigned i = 0; i < config->via_count; i++)
        fetch->vias[i].channel.address = config->vias[i];
    return fetch;
}

void crumb_fetch_free(struct crumb_fetch *fetch)
{
    if (fetch == NULL)
        return;
    for (unsigned i = 0; i < fetch->config->via_count; i++)
        crumb_channel_close(&fetch->vias[i].channel);
    crumb_digests_clear(&fetch->digests);
    free(fetch);
}

static void begin_attempt(struct crumb_fetch *fetch)
{
    fetch->draw = (struct crumb_random){crumb_random_next(&fetch->random)};
    fetch->failed = fetch->distrusted;
    fetch->nacked = 0;
    crumb_vias_begin(fetch);
}

/* A router may still hold fresh metadata for a version that has just been refused. Under that
 * version's own name it holds none, and the publisher answers with the present one. */
static enum crumb_outcome discover_fresh(struct crumb_fetch *fetch)
{
    fetch->is_stale = false;
    if (fetch->versions > 0 && fetch->is_denied) {
        enum crumb_outcome outcome = crumb_discover(fetch, fetch->info.versioned);
        if (outcome != CRUMB_STRANDED)
            return outcome;
        begin_attempt(fetch);
    }
    return crumb_discover(fetch, fetch->name);
}

/* Finds the version, and readies the vias for its segments. */
static enum crumb_outcome attempt(struct crumb_fetch *fetch)
{
    begin_attempt(fetch);
    if (fetch->is_pinned)
        return CRUMB_FETCHED;
    /* A stale version that has begun to come stays the best there is. */
    enum crumb_outcome outcome =
        fetch->is_stale && fetch->versions > 0 ? CRUMB_FETCHED : discover_fresh(fetch);
    if (outcome == CRUMB_STRANDED && fetch->may_be_stale && !fetch->is_stale &&
        !fetch->has_timed_out) {
        if (!crumb_ask_why(fetch))
            return CRUMB_ABORTED;
        if (fetch->problem < CRUMB_PROBLEM_FAILED) /* the publisher is up, and says no */
            return CRUMB_STRANDED;
        fetch->is_stale = true;
        fetch->deadline_ns =
            CRUMB_MAX(fetch->deadline_ns, fetch->now_ns + fetch->config->timeout_ns / 2);
        begin_attempt(fetch);
        outcome = crumb_discover(fetch, fetch->name);
    }
    if (outcome != CRUMB_FETCHED)
        return outcome;
    fetch->may_be_stale = false; /* a later attempt could find an older version */
    /* A router that cannot reach the publisher may still have the segments. */
    fetch->failed &= ~fetch->nacked;
    fetch->nacked = 0;
    crumb_vias_begin(fetch);
    return CRUMB_FETCHED;
}

static bool give_up(struct crumb_fetch *fetch)
{
    bool has_asked =
        fetch->nacked == 0 && fetch->problem != CRUMB_PROBLEM_UNSTATED && !fetch->has_timed_out;
    if (!has_asked && !crumb_ask_why(fetch))
        return false;
    struct crumb_error *error = &fetch->error;
    struct crumb_bytes name = fetch->is_pinned ? fetch->info.versioned : fetch->name;
    crumb_fail(error, "cannot fetch %s", crumb_name_string(name).text);
    const char *joint = "";
    for (unsigned i = 0; i < fetch->config->via_count; i++) {
        const struct crumb_via *via = &fetch->vias[i];
        if (via->failure.text[0] == '\0')
            continue;
        crumb_fail(error, "%s%s from %s: %s", error->text, joint, via->channel.address.text,
                   via->failure.text);
        joint = "; nor";
    }
    return false;
}

/* After every via has failed: waits a moment, or gives up. A fetch that has begun outlasts a
 * restart of its router or its publisher, and a new version. One that a publisher refuses from the
 * start ends at once. */
static bool may_go_on(struct crumb_fetch *fetch)
{
    const struct crumb_fetch_config *config = fetch->config;
    bool has_begun =
        fetch->is_pinned || fetch->is_stale ? fetch->assembly.has_any : fetch->versions > 0;
    bool is_early = !fetch->is_denied && fetch->now_ns < fetch->advanced_ns + config->grace_ns;
    bool has_via = (unsigned)__builtin_popcountll(fetch->distrusted) < config->via_count;
    if (!has_via || !(has_begun || is_early) || fetch->now_ns + 2 * PAUSE_NS >= fetch->deadline_ns)
        return give_up(fetch);
    /* A first refusal mostly means a new version, which can be asked for at once. */
    uint64_t pause_ns = fetch->retries++ == 0 && fetch->is_denied ? 0 : PAUSE_NS;
    fetch->winner.count = 0;
    for (uint64_t due_ns = fetch->now_ns + pause_ns; fetch->now_ns < due_ns;) {
        if (!crumb_vias_wait(fetch, due_ns))
            return false;
    }
    fetch->problem = CRUMB_PROBLEM_UNSTATED;
    return true;
}

static bool find_version(struct crumb_fetch *fetch)
{
    for (;;) {
        enum crumb_outcome outcome = attempt(fetch);
        if (outcome != CRUMB_STRANDED)
            return outcome == CRUMB_FETCHED;
        if (!may_go_on(fetch))
            return false;
    }
}

/* `name` is in `name_storage`, if it fits. */
static bool open_written(struct crumb_fetch *fetch, const struct crumb_writer *name)
{
    uint64_t version;
    fetch->info = (struct crumb_file_info){0};
    fetch->is_stale = fetch->is_denied = fetch->has_timed_out = fetch->has_digests = false;
    fetch->is_interrupted = false;
    fetch->may_be_stale = fetch->config->allows_stale;
    fetch->distrusted = fetch->stale_until_ns = 0;
    fetch->versions = fetch->retries = 0;
    fetch->problem = CRUMB_PROBLEM_MISSING;
    fetch->name = crumb_written(name);
    fetch->is_pinned = crumb_name_pop_number(&fetch->name, CRUMB_TLV_VERSION, &version);
    if (name->overflowed || fetch->name.size > CRUMB_MAX_FILE_NAME_BYTES)
        return crumb_fail(&fetch->error, "cannot fetch a name of more than %d bytes",
                          CRUMB_MAX_FILE_NAME_BYTES);
    fetch->problem = CRUMB_PROBLEM_UNSTATED;
    fetch->advanced_ns = fetch->now_ns = crumb_now_ns();
    fetch->deadline_ns = fetch->now_ns + fetch->config->timeout_ns;
    crumb_vias_clear(fetch);
    if (fetch->is_pinned)
        crumb_adopt(fetch, &(struct crumb_file_info){.versioned = crumb_written(name)});
    bool is_found = find_version(fetch);
    if (is_found)
        fetch->problem = CRUMB_PROBLEM_UNSTATED;
    return is_found;
}

bool crumb_fetch_open(struct crumb_fetch *fetch, struct crumb_bytes name)
{
    struct crumb_writer own = crumb_writer_on(fetch->name_storage, sizeof(fetch->name_storage));
    crumb_write_bytes(&own, name);
    return open_written(fetch, &own);
}

bool crumb_fetch_open_listing(struct crumb_fetch *fetch, struct crumb_bytes name)
{
    struct crumb_writer own = crumb_writer_on(fetch->name_storage, sizeof(fetch->name_storage));
    crumb_write_bytes(&own, name);
    crumb_write_tlv(&own, CRUMB_TLV_KEYWORD, crumb_text_bytes(CRUMB_LISTING_KEYWORD));
    return open_written(fetch, &own);
}

void crumb_fetch_seek(struct crumb_fetch *fetch, struct crumb_position start, uint64_t end)
{
    crumb_assembly_seek(&fetch->assembly, start, end);
    for (unsigned i = 0; i < fetch->config->via_count; i++)
        fetch->vias[i].is_engaged = false;
}

enum crumb_fetch_result crumb_fetch_read(struct crumb_fetch *fetch, struct crumb_writer *out)
{
    const unsigned versions = fetch->versions;
    crumb_vias_catch_up(fetch, 0);
    while (fetch->versions == versions) {
        enum crumb_outcome outcome = crumb_fetch_segments(fetch, out);
        if (outcome == CRUMB_FETCHED)
            return CRUMB_FETCH_READ;
        if (outcome == CRUMB_ABORTED || !may_go_on(fetch) || !find_version(fetch))
            return CRUMB_FETCH_FAILED;
    }
    return CRUMB_FETCH_CHANGED;
}

static enum crumb_fetch_result measure_segment(struct crumb_fetch *fetch, uint64_t segment,
                                               size_t *size)
{
    uint8_t content[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer out = crumb_writer_on(content, sizeof(content));
    crumb_fetch_seek(fetch, (struct crumb_position){segment, 0}, segment + 1);
    enum crumb_fetch_result result = crumb_fetch_read(fetch, &out);
    *size = out.size;
    return result;
}

enum crumb_fetch_result crumb_fetch_measure(struct crumb_fetch *fetch)
{
    size_t first_bytes;
    enum crumb_fetch_result result = measure_segment(fetch, 0, &first_bytes);
    size_t last_bytes = first_bytes;
    uint64_t last = fetch->assembly.count - 1;
    bool is_known = last < INT64_MAX / CRUMB_MAX_PACKET_BYTES && (first_bytes > 0 || last == 0);
    if (result == CRUMB_FETCH_READ && is_known && last > 0)
        result = measure_segment(fetch, last, &last_bytes);
    if (result != CRUMB_FETCH_READ)
        return result;
    if (is_known && last_bytes <= first_bytes) {
        fetch->info.has_size = true;
        fetch->info.segment_bytes = (uint32_t)CRUMB_MAX(first_bytes, 1);
        fetch->info.size_bytes = last * first_bytes + last_bytes;
    }
    crumb_fetch_seek(fetch, (struct crumb_position){0}, CRUMB_NEVER);
    return CRUMB_FETCH_READ;
}
