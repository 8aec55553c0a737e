/* Fetching one version's segments. During a trial each candidate has a pipeline of its own, for the
 * same segments; the first good copy of each is kept. */
#include "fetch.h"

#include <inttypes.h>

#define MOST_WINDOW (CRUMB_GET_SPAN / 2)
/* After this many bad copies of one segment, it is a store that holds the damage. */
#define MOST_DAMAGED 8
#define BATCH 32

bool crumb_fetch_verify(struct crumb_fetch *fetch, const struct crumb_packet *data,
                        bool digest_holds)
{
    bool is_digest_signed = crumb_data_is_digest_signed(data);
    bool is_good = is_digest_signed ? digest_holds : !fetch->has_digests;
    fetch->has_digests |= is_digest_signed;
    fetch->damaged += !is_good;
    return is_good;
}

static void engage(struct crumb_fetch *fetch, struct crumb_via *via)
{
    via->is_engaged = true;
    via->heard_ns = via->step_started_ns = fetch->now_ns;
    via->trial_rounds = via->trial_bytes = via->step_bytes = 0;
    crumb_flow_start(&via->flow, CRUMB_MIN(crumb_channel_capacity(&via->channel), MOST_WINDOW));
}

static void ask(struct crumb_fetch *fetch, struct crumb_via *via)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES];
    struct crumb_wanted wanted = crumb_assembly_wanted(&fetch->assembly);
    for (uint64_t segment; crumb_flow_next(&via->flow, wanted, fetch->now_ns, &segment);) {
        struct crumb_writer name = crumb_writer_on(storage, sizeof(storage));
        crumb_write_bytes(&name, crumb_fetch_versioned(fetch));
        crumb_write_integer(&name, CRUMB_TLV_SEGMENT, segment);
        crumb_via_send(fetch, via, crumb_written(&name), false);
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
        last + 1 < assembly->first ||
        (assembly->count != CRUMB_NEVER && assembly->count != last + 1))
        return false;
    assembly->count = last + 1;
    return true;
}

static void distrust(struct crumb_fetch *fetch, struct crumb_via *via, const char *failure)
{
    crumb_via_fail(fetch, via, failure);
    fetch->distrusted |= UINT64_C(1) << (via - fetch->vias);
}

/* Returns false if the output has failed. */
static bool take_reply(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_ask *ask,
                       const struct crumb_packet *reply, bool digest_holds)
{
    struct crumb_assembly *assembly = &fetch->assembly;
    uint64_t segment = ask->segment;
    /* While the count is unknown, a segment that is refused may just be past the end. */
    bool must_exist =
        assembly->count != CRUMB_NEVER ? segment < assembly->count : segment <= assembly->first;
    if (reply->kind == CRUMB_NACK) {
        if (crumb_via_take_nack(fetch, via, reply, must_exist))
            crumb_flow_note_congestion(&via->flow, ask);
    } else if (!crumb_fetch_verify(fetch, reply, digest_holds)) {
        if (crumb_flow_note_damage(&via->flow, ask) == MOST_DAMAGED)
            distrust(fetch, via,
                     crumb_sprintf("segment %" PRIu64 " fails its digest", segment).text);
    } else if (reply->data.content_type == CRUMB_CONTENT_NACK) {
        if (must_exist)
            crumb_via_fail(fetch, via, "the publisher does not have it");
    } else if (!learn_count(assembly, reply)) {
        distrust(fetch, via, "the segments disagree about which is the last");
    } else {
        if (reply->envelope.congestion_mark != 0)
            crumb_flow_note_congestion(&via->flow, ask);
        crumb_flow_note_data(&via->flow, ask, fetch->now_ns);
        crumb_via_score(fetch, via, reply);
        via->heard_ns = fetch->now_ns;
        if (!crumb_assembly_lacks(assembly, segment))
            return true;
        fetch->unverified += !fetch->has_digests;
        fetch->advanced_ns = fetch->now_ns;
        fetch->deadline_ns = fetch->now_ns + fetch->timeout_ns;
        return crumb_assembly_add(assembly, segment, reply->data.content, fetch->error);
    }
    return true;
}

/* What `packet` is the reply to, or NULL. */
static struct crumb_ask *match(const struct crumb_fetch *fetch, struct crumb_via *via,
                               const struct crumb_packet *packet)
{
    struct crumb_bytes name = packet->name;
    uint64_t segment;
    if (packet->kind == CRUMB_INTEREST ||
        !crumb_name_pop_number(&name, CRUMB_TLV_SEGMENT, &segment) ||
        !crumb_bytes_equal(name, crumb_fetch_versioned(fetch)))
        return NULL;
    return crumb_flow_find(&via->flow, segment);
}

static bool hear(struct crumb_fetch *fetch, struct crumb_via *via)
{
    struct crumb_packet packets[BATCH];
    bool holds[BATCH];
    unsigned count;
    while ((count = crumb_channel_next_batch(&via->channel, fetch->now_ns, packets, BATCH)) > 0) {
        crumb_digests_check(&fetch->digests, packets, count, holds);
        for (unsigned i = 0; i < count; i++) {
            struct crumb_ask *ask = match(fetch, via, &packets[i]);
            if (ask != NULL && !take_reply(fetch, via, ask, &packets[i], holds[i]))
                return false;
        }
    }
    return true;
}

enum crumb_outcome crumb_fetch_segments(struct crumb_fetch *fetch)
{
    while (fetch->assembly.first < fetch->assembly.count) {
        if (!crumb_vias_review(fetch))
            return CRUMB_STRANDED;
        struct crumb_via *via;
        uint64_t due_ns = CRUMB_NEVER;
        for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
            if (!via->is_engaged)
                engage(fetch, via);
            ask(fetch, via);
            due_ns = CRUMB_MIN(due_ns, crumb_flow_due_ns(&via->flow));
        }
        if (!crumb_vias_wait(fetch, due_ns))
            return CRUMB_ABORTED;
        /* All that were read, though a reply may end the trial on the way. */
        const struct crumb_winner asked = fetch->winner;
        for (unsigned i = 0; i < asked.count; i++) {
            if (!hear(fetch, &fetch->vias[asked.candidates[i]]))
                return CRUMB_ABORTED;
        }
        crumb_progress_draw(&fetch->progress, &fetch->assembly, fetch->now_ns);
    }
    return CRUMB_FETCHED;
}
