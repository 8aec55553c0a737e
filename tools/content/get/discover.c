/* The questions that come before the segments: which version is the present one, and after a Nack,
 * why there is none. */
#include "fetch.h"

#define FIRST_RETRY_NS (50 * CRUMB_MS)
#define MOST_RETRY_NS (400 * CRUMB_MS)
#define WHY_NS (500 * CRUMB_MS)

static struct crumb_bytes write_question(const struct crumb_fetch *fetch, const char *keyword,
                                         uint8_t storage[CRUMB_FETCH_NAME_BYTES])
{
    struct crumb_writer name = crumb_writer_on(storage, CRUMB_FETCH_NAME_BYTES);
    crumb_write_bytes(&name, fetch->name);
    crumb_write_tlv(&name, CRUMB_TLV_KEYWORD, crumb_text_bytes(keyword));
    return crumb_written(&name);
}

/* The first Name in a metadata packet, if it ends in a version. */
static bool read_metadata(const struct crumb_packet *data, struct crumb_bytes *versioned)
{
    struct crumb_bytes rest = data->data.content;
    struct crumb_tlv element = {0};
    while (element.type != CRUMB_TLV_NAME) {
        if (!crumb_tlv_next(&rest, &element))
            return false;
    }
    *versioned = element.value;
    uint64_t version;
    return data->data.content_type == 0 && crumb_name_is_valid(*versioned) &&
           crumb_name_pop_number(&element.value, CRUMB_TLV_VERSION, &version) &&
           element.value.size <= CRUMB_MAX_FILE_NAME_BYTES;
}

static bool adopt(struct crumb_fetch *fetch, struct crumb_bytes versioned)
{
    if (crumb_bytes_equal(versioned, crumb_fetch_versioned(fetch)))
        return true;
    if (fetch->versioned_size > 0 && fetch->restarts++ == CRUMB_GET_RESTARTS)
        return crumb_fail(fetch->error, "%s changes faster than it can be fetched; try again later",
                          crumb_name_string(fetch->name).text);
    memcpy(fetch->versioned, versioned.at, versioned.size);
    fetch->versioned_size = versioned.size;
    return crumb_assembly_reset(&fetch->assembly, fetch->error);
}

/* Returns whether the via has told the version. */
static bool hear(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes question,
                 struct crumb_bytes *versioned)
{
    struct crumb_packet packet;
    struct crumb_sender sender;
    while (crumb_channel_next(&via->channel, fetch->now_ns, &packet, &sender)) {
        if (!crumb_bytes_start_with(packet.name, question))
            continue;
        if (packet.kind == CRUMB_NACK)
            crumb_via_take_nack(fetch, via, &packet, true);
        if (packet.kind != CRUMB_DATA ||
            !crumb_fetch_verify(fetch, &packet, crumb_data_digest_holds(&packet)))
            continue;
        if (read_metadata(&packet, versioned))
            return true;
        crumb_via_fail(fetch, via, "its metadata packet names no version");
    }
    return false;
}

enum crumb_outcome crumb_discover(struct crumb_fetch *fetch)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_bytes question = write_question(fetch, CRUMB_METADATA_KEYWORD, storage);
    uint64_t retry_ns = FIRST_RETRY_NS;
    uint64_t due_ns = fetch->now_ns + retry_ns;
    while (crumb_vias_review(fetch)) {
        struct crumb_via *via;
        bool is_due = fetch->now_ns >= due_ns;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (is_due || !via->is_engaged)
                crumb_via_send(fetch, via, question, true);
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
            struct crumb_bytes versioned;
            if (hear(fetch, via, question, &versioned))
                return adopt(fetch, versioned) ? CRUMB_FETCHED : CRUMB_ABORTED;
        }
    }
    return CRUMB_STRANDED;
}

/* Returns whether the via has answered. Only `crumb publish` gives a reason. */
static bool hear_why(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes question)
{
    struct crumb_packet packet;
    struct crumb_sender sender;
    while (crumb_channel_next(&via->channel, fetch->now_ns, &packet, &sender)) {
        if (!crumb_bytes_start_with(packet.name, question))
            continue;
        if (packet.kind == CRUMB_DATA && packet.data.content_type == CRUMB_CONTENT_NACK)
            via->failure = crumb_escape_terminal(packet.data.content);
        return true;
    }
    return false;
}

enum crumb_outcome crumb_ask_why(struct crumb_fetch *fetch)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_bytes question = write_question(fetch, CRUMB_PROBLEM_KEYWORD, storage);
    const struct crumb_winner_config all = {.spread = CRUMB_MAX_VIA};
    crumb_winner_start(&fetch->winner, &all, fetch->via_count, ~fetch->nacked, &fetch->random);
    struct crumb_via *via;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++)
        crumb_via_send(fetch, via, question, true);
    for (uint64_t due_ns = fetch->now_ns + WHY_NS; fetch->nacked != 0 && fetch->now_ns < due_ns;) {
        if (!crumb_vias_wait(fetch, due_ns))
            return CRUMB_ABORTED;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (hear_why(fetch, via, question) || via->channel.failure != 0)
                fetch->nacked &= ~(UINT64_C(1) << fetch->winner.candidates[i]);
        }
    }
    return CRUMB_STRANDED;
}
