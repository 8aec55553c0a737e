#include "vias.h"

#include <crumb/cli/clock.h>

/* How long a via may be silent before another takes its place. */
#define LEAST_SILENCE_NS CRUMB_SECOND
#define REVIEW_NS (100 * CRUMB_MS)
/* A shorter absence is lost in the round trip's own deviation. */
#define LEAST_PAUSE_NS (2 * CRUMB_MS)
/* A client may close its sending side and still wait, so that counts only after this long. */
#define HALF_CLOSE_NS (2 * CRUMB_SECOND)
/* A trial that nobody wins ends after this many windows, or steps, of every candidate. */
#define TRIAL_WINDOWS 4
#define TRIAL_STEPS 8
#define STEP_NS (250 * CRUMB_MS)

static uint32_t number_of(const struct crumb_fetch *fetch, const struct crumb_via *via)
{
    return (uint32_t)(via - fetch->vias);
}

void crumb_via_fail(struct crumb_fetch *fetch, struct crumb_via *via, const char *failure)
{
    fetch->failed |= UINT64_C(1) << number_of(fetch, via);
    via->failure = crumb_sprintf("%s", failure);
}

void crumb_via_send(struct crumb_fetch *fetch, struct crumb_via *via, struct crumb_bytes name,
                    enum crumb_asking asking)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES + 32];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    const struct crumb_interest_spec spec = {.name = name,
                                             .nonce = (uint32_t)crumb_random_next(&fetch->random),
                                             .can_be_prefix = asking != CRUMB_ASK_SEGMENT,
                                             .must_be_fresh = asking == CRUMB_ASK_FRESH};
    crumb_write_interest(&wire, &spec);
    const struct crumb_envelope envelope = {.hit_mark =
                                                asking == CRUMB_ASK_SEGMENT ? CRUMB_MARK_ASK : 0};
    crumb_channel_send(&via->channel, NULL, &envelope, crumb_written(&wire));
}

unsigned crumb_via_receive(struct crumb_fetch *fetch, struct crumb_via *via,
                           struct crumb_packet *packets, unsigned most)
{
    unsigned count = crumb_channel_next_batch(&via->channel, fetch->now_ns, packets, most);
    via->has_unread = count == most;
    /* A router's guard sends an Interest to see whether this address is really the sender's. */
    for (const struct crumb_packet *packet = packets; packet < packets + count; packet++) {
        if (packet->kind != CRUMB_INTEREST)
            continue;
        struct crumb_envelope envelope = crumb_reply_envelope(&packet->envelope);
        envelope.nack = CRUMB_NACK_NO_ROUTE;
        crumb_channel_send(&via->channel, NULL, &envelope, packet->wire);
    }
    return count;
}

bool crumb_via_verify(struct crumb_fetch *fetch, const struct crumb_packet *data, bool digest_holds)
{
    bool is_digest_signed = crumb_data_is_digest_signed(data);
    bool is_good = is_digest_signed ? digest_holds : !fetch->has_digests;
    fetch->has_digests |= is_digest_signed;
    fetch->damaged += !is_good;
    return is_good;
}

bool crumb_via_take_nack(struct crumb_fetch *fetch, struct crumb_via *via,
                         const struct crumb_packet *nack, bool is_decisive)
{
    uint8_t reason = nack->envelope.nack;
    if (reason == CRUMB_NACK_CONGESTION) {
        via->heard_ns = fetch->now_ns;
        if (fetch->now_ns < fetch->advanced_ns + fetch->config->busy_ns)
            fetch->deadline_ns = fetch->now_ns + fetch->config->timeout_ns;
        return true;
    }
    if (reason != CRUMB_NACK_DUPLICATE && is_decisive) {
        fetch->is_denied |= reason != CRUMB_NACK_NO_ROUTE;
        fetch->nacked |= UINT64_C(1) << number_of(fetch, via);
        crumb_via_fail(fetch, via,
                       reason == CRUMB_NACK_NO_ROUTE
                           ? "no route to the name; is a publisher announcing its prefix?"
                           : "the publisher does not have it");
    }
    return false;
}

/* With no winner in sight, the candidate that has given most is as good as any. */
static void end_long_trial(struct crumb_fetch *fetch, uint64_t most_rounds)
{
    struct crumb_via *best = crumb_candidate(fetch, 0);
    struct crumb_via *via;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        if (via->trial_rounds < most_rounds)
            return;
        best = via->trial_bytes > best->trial_bytes ? via : best;
    }
    crumb_winner_settle(&fetch->winner, number_of(fetch, best));
}

void crumb_via_score(struct crumb_fetch *fetch, struct crumb_via *via,
                     const struct crumb_packet *data)
{
    bool is_hit = data->envelope.hit_mark == CRUMB_MARK_HIT;
    via->segments++;
    via->hits += is_hit;
    if (fetch->winner.count < 2)
        return;
    via->trial_bytes += data->data.content.size;
    via->step_bytes += data->data.content.size;
    if (fetch->config->selection.bit_rate == 0) {
        via->trial_rounds++;
        if (!crumb_winner_note_reply(&fetch->winner, number_of(fetch, via), is_hit))
            end_long_trial(fetch, (uint64_t)TRIAL_WINDOWS * fetch->config->selection.window);
    } else if (fetch->now_ns >= via->step_started_ns + STEP_NS) {
        double seconds = (double)(fetch->now_ns - via->step_started_ns) / CRUMB_SECOND;
        double bit_rate = 8 * (double)via->step_bytes / seconds;
        via->trial_rounds++;
        via->step_started_ns = fetch->now_ns;
        via->step_bytes = 0;
        if (!crumb_winner_note_rate(&fetch->winner, number_of(fetch, via), bit_rate))
            end_long_trial(fetch, TRIAL_STEPS);
    }
}

static void time_out(struct crumb_fetch *fetch, struct crumb_via *via)
{
    /* Short packets have passed and no long one, as in a tunnel that hides its MTU. */
    bool suspects_mtu = !fetch->is_pinned && !fetch->is_stale && fetch->info.versioned.size > 0 &&
                        via->segments == 0 && via->channel.address.scheme == CRUMB_UDP &&
                        !crumb_ip_is_loopback(&via->channel.address.ip);
    fetch->has_timed_out = true;
    crumb_via_fail(fetch, via,
                   crumb_sprintf("no answer for %s%s",
                                 crumb_duration_format(fetch->config->timeout_ns).text,
                                 suspects_mtu ? "; if the path drops long packets, add ?mtu=1200 "
                                                "to the address that the server listens on"
                                              : "")
                       .text);
}

static void check(struct crumb_fetch *fetch, struct crumb_via *via)
{
    bool has_stand_in =
        fetch->config->via_count - (unsigned)__builtin_popcountll(fetch->failed) > 1;
    uint64_t silence_ns = CRUMB_MAX(LEAST_SILENCE_NS, 8 * via->flow.round_trip_ns);
    if (via->channel.failure != 0)
        crumb_via_fail(fetch, via,
                       crumb_sprintf("%s; is a router or a publisher running there?",
                                     strerror(via->channel.failure))
                           .text);
    else if (fetch->now_ns >= fetch->deadline_ns)
        time_out(fetch, via);
    else if (has_stand_in && via->is_engaged && fetch->now_ns >= via->heard_ns + silence_ns)
        crumb_via_fail(fetch, via, "no answer");
    via->channel.failure = 0;
}

bool crumb_vias_review(struct crumb_fetch *fetch)
{
    struct crumb_via *via;
    uint64_t candidates = 0;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        if (!crumb_via_has_failed(fetch, via))
            check(fetch, via);
    }
    crumb_winner_replace(&fetch->winner, fetch->config->via_count, fetch->failed, &fetch->random);
    for (unsigned i = 0; i < fetch->winner.count; i++)
        candidates |= UINT64_C(1) << fetch->winner.candidates[i];
    for (unsigned i = 0; i < fetch->config->via_count; i++)
        fetch->vias[i].is_engaged &= (candidates >> i & 1) != 0;
    return fetch->winner.count > 0 && fetch->now_ns < fetch->deadline_ns;
}

void crumb_vias_begin(struct crumb_fetch *fetch)
{
    struct crumb_random draw = fetch->draw;
    for (unsigned i = 0; i < fetch->config->via_count; i++)
        fetch->vias[i].is_engaged = false;
    crumb_winner_start(&fetch->winner, &fetch->config->selection, fetch->config->via_count,
                       fetch->failed, &draw);
}

void crumb_vias_clear(struct crumb_fetch *fetch)
{
    for (struct crumb_via *via = fetch->vias; via < fetch->vias + fetch->config->via_count; via++) {
        struct crumb_packet packet;
        for (unsigned count = 1, reads = 0; count > 0 && reads < CRUMB_GET_SPAN; reads++) {
            crumb_channel_read(&via->channel);
            for (count = 0; crumb_via_receive(fetch, via, &packet, 1) > 0;)
                count++;
        }
        via->channel.failure = 0;
        via->failure.text[0] = '\0';
    }
}

void crumb_vias_flush(struct crumb_fetch *fetch)
{
    struct crumb_via *via;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++)
        crumb_channel_flush(&via->channel);
}

void crumb_vias_catch_up(struct crumb_fetch *fetch, uint64_t expected_ns)
{
    uint64_t now_ns = crumb_now_ns();
    uint64_t away_ns = now_ns - CRUMB_MIN(now_ns, fetch->now_ns + expected_ns);
    fetch->now_ns = now_ns;
    if (away_ns < LEAST_PAUSE_NS)
        return;
    fetch->advanced_ns += away_ns;
    fetch->deadline_ns += away_ns;
    struct crumb_via *via;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        via->heard_ns += away_ns;
        crumb_flow_note_pause(&via->flow, away_ns);
    }
}

bool crumb_vias_wait(struct crumb_fetch *fetch, uint64_t due_ns)
{
    bool is_stalled = fetch->now_ns > fetch->advanced_ns + HALF_CLOSE_NS;
    struct pollfd watched[2 + CRUMB_MAX_VIA] = {{fetch->stop, POLLIN, 0},
                                                {fetch->client, is_stalled ? POLLRDHUP : 0, 0}};
    struct crumb_via *via;
    crumb_vias_flush(fetch);
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        watched[2 + i] = crumb_channel_watch(&via->channel);
        due_ns = via->channel.failure != 0 || via->has_unread ? 0 : due_ns;
    }
    due_ns = CRUMB_MIN(due_ns, fetch->now_ns + REVIEW_NS);
    poll(watched, 2 + fetch->winner.count, crumb_poll_ms(due_ns, fetch->now_ns));
    crumb_vias_catch_up(fetch, 2 * REVIEW_NS);
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        if (watched[2 + i].revents != 0 && !via->has_unread) {
            crumb_channel_read(&via->channel);
            via->has_unread = true;
        }
    }
    fetch->is_interrupted = (watched[0].revents | watched[1].revents) != 0;
    return !fetch->is_interrupted || crumb_fail(&fetch->error, "interrupted");
}
