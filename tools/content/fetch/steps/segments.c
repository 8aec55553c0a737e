#include "segments.h"
#include "vias.h"

#include <inttypes.h>

/* After this many bad copies of one segment, it is a store that holds the damage. */
#define MOST_DAMAGED 8

static void engage(struct crumb_fetch *fetch, struct crumb_via *via)
{
    via->is_engaged = true;
    via->heard_ns = via->step_started_ns = fetch->now_ns;
    via->trial_rounds = via->trial_bytes = via->step_bytes = 0;
    crumb_flow_start(&via->flow,
                     CRUMB_MIN(crumb_channel_capacity(&via->channel), fetch->config->span / 2));
}

static void ask(struct crumb_fetch *fetch, struct crumb_via *via)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_wanted wanted = crumb_assembly_wanted(&fetch->assembly);
    for (uint64_t segment; crumb_flow_next(&via->flow, wanted, fetch->now_ns, &segment);) {
        struct crumb_writer name = crumb_writer_on(storage, sizeof(storage));
        crumb_write_bytes(&name, fetch->info.versioned);
        crumb_write_integer(&name, CRUMB_TLV_SEGMENT, segment);
        crumb_via_send(fetch, via, crumb_written(&name), CRUMB_ASK_SEGMENT);
        via->interests++;
        fetch->retransmissions += crumb_flow_find(&via->flow, segment)->sends > 1;
    }
}

/* Returns false if the Data's FinalBlockId contradicts what is known. */
static bool learn_count(struct crumb_assembly *assembly, const struct crumb_packet *data)
{
    struct crumb_bytes final_block = data->data.final_block;
    uint64_t last;
    if (final_block.size == 0)
        return true;
    if (!crumb_name_pop_number(&final_block, CRUMB_TLV_SEGMENT, &last) || last >= CRUMB_NEVER - 1 ||
        last + 1 < assembly->missing ||
        (assembly->count != CRUMB_NEVER && assembly->count != last + 1))
        return false;
    assembly->count = last + 1;
    return true;
}

/* A reader that seeks, or has promised a size, relies on every segment having the stated one. */
static bool has_stated_size(const struct crumb_fetch *fetch, uint64_t segment, size_t size)
{
    const struct crumb_file_info *info = &fetch->info;
    uint64_t count = fetch->assembly.count;
    if (!info->has_size || segment >= count)
        return true;
    return size == (segment + 1 < count ? info->segment_bytes
                                        : info->size_bytes - segment * info->segment_bytes);
}

static void distrust(struct crumb_fetch *fetch, struct crumb_via *via, const char *failure)
{
    crumb_via_fail(fetch, via, failure);
    fetch->distrusted |= UINT64_C(1) << (via - fetch->vias);
}

static void take_reply(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_ask *ask,
                       const struct crumb_packet *reply, bool digest_holds,
                       struct crumb_writer *out)
{
    struct crumb_assembly *assembly = &fetch->assembly;
    uint64_t segment = ask->segment;
    /* While the count is unknown, a segment that is refused may just be past the end. */
    bool must_exist =
        assembly->count != CRUMB_NEVER ? segment < assembly->count : segment <= assembly->missing;
    if (reply->kind == CRUMB_NACK) {
        if (crumb_via_take_nack(fetch, via, reply, must_exist))
            crumb_flow_note_congestion(&via->flow, ask);
    } else if (!crumb_via_verify(fetch, reply, digest_holds)) {
        if (crumb_flow_note_damage(&via->flow, ask) == MOST_DAMAGED)
            distrust(fetch, via,
                     crumb_sprintf("segment %" PRIu64 " fails its digest", segment).text);
    } else if (reply->data.content_type == CRUMB_CONTENT_NACK) {
        fetch->is_denied |= must_exist;
        if (must_exist)
            crumb_via_fail(fetch, via, "the publisher does not have it");
    } else if (!learn_count(assembly, reply)) {
        distrust(fetch, via, "the segments disagree about which is the last");
    } else if (!has_stated_size(fetch, segment, reply->data.content.size)) {
        distrust(fetch, via,
                 crumb_sprintf("segment %" PRIu64 " does not fit the file's size", segment).text);
    } else {
        if (reply->envelope.congestion_mark != 0)
            crumb_flow_note_congestion(&via->flow, ask);
        crumb_flow_note_data(&via->flow, ask, fetch->now_ns);
        crumb_via_score(fetch, via, reply);
        via->heard_ns = fetch->now_ns;
        if (!crumb_assembly_lacks(assembly, segment))
            return;
        fetch->unverified += !fetch->has_digests;
        fetch->advanced_ns = fetch->now_ns;
        fetch->deadline_ns = fetch->now_ns + fetch->config->timeout_ns;
        crumb_assembly_add(assembly, segment, reply->data.content, out);
    }
}

/* What `packet` is the reply to, or NULL. */
static struct crumb_ask *match(const struct crumb_fetch *fetch, struct crumb_via *via,
                               const struct crumb_packet *packet)
{
    struct crumb_bytes name = packet->name;
    uint64_t segment;
    if (packet->kind == CRUMB_INTEREST ||
        !crumb_name_pop_number(&name, CRUMB_TLV_SEGMENT, &segment) ||
        !crumb_bytes_equal(name, fetch->info.versioned))
        return NULL;
    return crumb_flow_find(&via->flow, segment);
}

/* Packets that `out` may have no room for stay in the channel, which saves copying them twice. */
static void hear(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_writer *out)
{
    const size_t start = out->size;
    struct crumb_packet packets[CRUMB_CHANNEL_BATCH];
    bool holds[CRUMB_CHANNEL_BATCH];
    while (via->has_unread &&
           (out->size == start || out->capacity - out->size >= CRUMB_FETCH_ROOM_BYTES)) {
        unsigned count = crumb_via_receive(fetch, via, packets, CRUMB_CHANNEL_BATCH);
        crumb_digests_check(&fetch->digests, packets, count, holds);
        for (unsigned i = 0; i < count; i++) {
            struct crumb_ask *ask = match(fetch, via, &packets[i]);
            if (ask != NULL)
                take_reply(fetch, via, ask, &packets[i], holds[i], out);
        }
    }
}

enum crumb_outcome crumb_fetch_segments(struct crumb_fetch *fetch, struct crumb_writer *out)
{
    const size_t start = out->size;
    crumb_assembly_drain(&fetch->assembly, out);
    while (!crumb_assembly_is_done(&fetch->assembly)) {
        if (!crumb_vias_review(fetch))
            return out->size > start ? CRUMB_FETCHED : CRUMB_STRANDED;
        struct crumb_via *via;
        uint64_t due_ns = CRUMB_NEVER;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (!via->is_engaged)
                engage(fetch, via);
            ask(fetch, via);
            due_ns = CRUMB_MIN(due_ns, crumb_flow_due_ns(&via->flow));
        }
        if (out->size > start)
            break;
        if (!crumb_vias_wait(fetch, due_ns))
            return CRUMB_ABORTED;
        /* All that were read, though a reply may end the trial on the way. */
        const struct crumb_winner asked = fetch->winner;
        for (unsigned i = 0; i < asked.count; i++)
            hear(fetch, &fetch->vias[asked.candidates[i]], out);
    }
    crumb_vias_flush(fetch);
    return CRUMB_FETCHED;
}
