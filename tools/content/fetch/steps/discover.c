#include "discover.h"
#include "vias.h"

#define FIRST_RETRY_NS (50 * CRUMB_MS)
#define MOST_RETRY_NS (400 * CRUMB_MS)
/* A publisher that is alive says within this time, at least, that it is busy. */
#define STALE_AFTER_NS (1500 * CRUMB_MS)
#define WHY_NS (1500 * CRUMB_MS)
#define WHY_RETRY_NS (150 * CRUMB_MS)

static struct crumb_bytes write_question(struct crumb_bytes about, const char *keyword,
                                         uint8_t storage[CRUMB_FETCH_NAME_BYTES])
{
    struct crumb_writer name = crumb_writer_on(storage, CRUMB_FETCH_NAME_BYTES);
    crumb_write_bytes(&name, about);
    crumb_write_tlv(&name, CRUMB_TLV_KEYWORD, crumb_text_bytes(keyword));
    return crumb_written(&name);
}

/* The next Data or Nack that answers the question. */
static bool next_answer(struct crumb_fetch *fetch, struct crumb_via *via,
                        struct crumb_bytes question, struct crumb_packet *packet)
{
    while (crumb_via_receive(fetch, via, packet, 1) > 0) {
        if (packet->kind != CRUMB_INTEREST && crumb_bytes_start_with(packet->name, question))
            return true;
    }
    return false;
}

void crumb_adopt(struct crumb_fetch *fetch, const struct crumb_file_info *info)
{
    struct crumb_file_info *own = &fetch->info;
    *own = *info;
    own->versioned.at = memcpy(fetch->versioned_storage, info->versioned.at, info->versioned.size);
    if (info->media_type.size > 0)
        own->media_type.at =
            memcpy(fetch->media_type_storage, info->media_type.at, info->media_type.size);
    own->has_size &= info->segment_bytes != 0;
    fetch->assembly.count =
        own->has_size ? (CRUMB_MAX(own->size_bytes, 1) - 1) / own->segment_bytes + 1 : CRUMB_NEVER;
    crumb_assembly_seek(&fetch->assembly, (struct crumb_position){0}, CRUMB_NEVER);
    fetch->restarts += fetch->versions++ > 0;
}

/* What must be revalidated is not served stale (RFC 9111, section 5.2.2.2). */
static bool refuses_as_stale(struct crumb_fetch *fetch, const struct crumb_file_info *info)
{
    if (!info->must_revalidate && !info->no_store)
        return false;
    if (fetch->is_stale) {
        fetch->is_stale = fetch->may_be_stale = false;
        fetch->stale_until_ns = fetch->now_ns + 2 * MOST_RETRY_NS;
    }
    return fetch->now_ns < fetch->stale_until_ns;
}

/* Returns whether the via has told the version. */
static bool hear(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes question,
                 struct crumb_file_info *info)
{
    for (struct crumb_packet packet; next_answer(fetch, via, question, &packet);) {
        if (packet.kind == CRUMB_NACK)
            crumb_via_take_nack(fetch, via, &packet, true);
        if (packet.kind != CRUMB_DATA ||
            !crumb_via_verify(fetch, &packet, crumb_data_digest_holds(&packet)))
            continue;
        fetch->is_denied |= packet.data.content_type == CRUMB_CONTENT_NACK;
        if (packet.data.content_type != 0 || !crumb_file_info_read(packet.data.content, info))
            crumb_via_fail(fetch, via, "its metadata packet names no version");
        else if (!refuses_as_stale(fetch, info))
            return true;
    }
    return false;
}

static enum crumb_outcome take_version(struct crumb_fetch *fetch,
                                       const struct crumb_file_info *info)
{
    if (crumb_bytes_equal(info->versioned, fetch->info.versioned))
        return CRUMB_FETCHED;
    if (fetch->versions > CRUMB_GET_RESTARTS) {
        fetch->problem = CRUMB_PROBLEM_CHANGED;
        crumb_fail(&fetch->error, "%s changes faster than it can be fetched; try again later",
                   crumb_name_string(fetch->name).text);
        return CRUMB_ABORTED;
    }
    crumb_adopt(fetch, info);
    fetch->deadline_ns = fetch->now_ns + fetch->config->timeout_ns;
    return CRUMB_FETCHED;
}

/* A Congestion Nack moves the deadline, so the silence is what has passed of the time-out. */
static bool is_silent(const struct crumb_fetch *fetch)
{
    uint64_t timeout_ns = fetch->config->timeout_ns;
    return fetch->now_ns + timeout_ns >=
           fetch->deadline_ns + CRUMB_MIN(STALE_AFTER_NS, timeout_ns / 2);
}

enum crumb_outcome crumb_discover(struct crumb_fetch *fetch, struct crumb_bytes about)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_bytes question = write_question(about, CRUMB_METADATA_KEYWORD, storage);
    uint64_t retry_ns = FIRST_RETRY_NS;
    uint64_t due_ns = fetch->now_ns + retry_ns;
    while (crumb_vias_review(fetch)) {
        struct crumb_via *via;
        bool turns_stale = fetch->may_be_stale && !fetch->is_stale && is_silent(fetch);
        bool is_due = fetch->now_ns >= due_ns || turns_stale;
        fetch->is_stale |= turns_stale;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (is_due || !via->is_engaged)
                crumb_via_send(fetch, via, question,
                               fetch->is_stale ? CRUMB_ASK_ANY : CRUMB_ASK_FRESH);
            via->heard_ns = via->is_engaged ? via->heard_ns : fetch->now_ns;
            via->is_engaged = true;
        }
        if (is_due) {
            retry_ns = CRUMB_MIN(2 * retry_ns, MOST_RETRY_NS);
            due_ns = fetch->now_ns + retry_ns;
        }
        if (!crumb_vias_wait(fetch, due_ns))
            return CRUMB_ABORTED;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            struct crumb_file_info info;
            if (hear(fetch, via, question, &info))
                return take_version(fetch, &info);
        }
    }
    return CRUMB_STRANDED;
}

/* A publisher of the first release numbers no problem, but names its origin in those of that. */
static enum crumb_problem problem_of(const struct crumb_packet *data, const char *text)
{
    struct crumb_bytes name = data->name;
    uint64_t number = 0;
    if (crumb_name_pop_number(&name, CRUMB_TLV_SEGMENT, &number))
        crumb_name_pop_number(&name, CRUMB_TLV_VERSION, &number);
    switch (number) {
    case CRUMB_PROBLEM_FOLDER:
    case CRUMB_PROBLEM_FORBIDDEN:
    case CRUMB_PROBLEM_MISSING:
    case CRUMB_PROBLEM_CHANGED:
    case CRUMB_PROBLEM_SILENT:
        return (enum crumb_problem)number;
    case CRUMB_PROBLEM_UNSTATED:
        return strstr(text, "origin") == NULL || strstr(text, "404") != NULL ? CRUMB_PROBLEM_MISSING
                                                                             : CRUMB_PROBLEM_FAILED;
    default:
        return CRUMB_PROBLEM_FAILED;
    }
}

/* Returns whether the via has answered. Only `crumb publish` gives a reason. */
static bool hear_why(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes question)
{
    for (struct crumb_packet packet; next_answer(fetch, via, question, &packet);) {
        if (packet.envelope.nack == CRUMB_NACK_CONGESTION ||
            packet.envelope.nack == CRUMB_NACK_DUPLICATE)
            continue;
        if (packet.kind == CRUMB_DATA && packet.data.content_type == CRUMB_CONTENT_NACK) {
            via->failure = crumb_escape_terminal(packet.data.content);
            /* Of several replicas, the one that can tell what the name is counts. */
            if (fetch->problem == CRUMB_PROBLEM_UNSTATED || fetch->problem >= CRUMB_PROBLEM_FAILED)
                fetch->problem = problem_of(&packet, via->failure.text);
        }
        return true;
    }
    return false;
}

bool crumb_ask_why(struct crumb_fetch *fetch)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_bytes question = write_question(fetch->name, CRUMB_PROBLEM_KEYWORD, storage);
    const struct crumb_winner_config all = {.spread = CRUMB_MAX_VIA};
    const uint64_t end_ns = fetch->now_ns + WHY_NS;
    fetch->problem = CRUMB_PROBLEM_UNSTATED;
    for (uint64_t due_ns = 0; fetch->nacked != 0 && fetch->now_ns < end_ns;) {
        struct crumb_via *via;
        crumb_winner_start(&fetch->winner, &all, fetch->config->via_count, ~fetch->nacked,
                           &fetch->random);
        if (fetch->now_ns >= due_ns) {
            for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++)
                crumb_via_send(fetch, via, question, CRUMB_ASK_FRESH);
            due_ns = fetch->now_ns + WHY_RETRY_NS;
        }
        if (!crumb_vias_wait(fetch, due_ns))
            return false;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (hear_why(fetch, via, question) || via->channel.failure != 0)
                fetch->nacked &= ~(UINT64_C(1) << fetch->winner.candidates[i]);
        }
    }
    if (fetch->problem == CRUMB_PROBLEM_UNSTATED)
        fetch->problem = fetch->is_denied && fetch->versions == 0 ? CRUMB_PROBLEM_MISSING
                         : fetch->has_timed_out                   ? CRUMB_PROBLEM_SILENT
                                                                  : CRUMB_PROBLEM_FAILED;
    return true;
}
