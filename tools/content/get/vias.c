/* The servers that a fetch may use: their failures, and Go-With-The-Winner among them. */
#include "fetch.h"

#include <crumb/cli/clock.h>

/* How long a via may be silent before another takes its place. */
#define LEAST_SILENCE_NS CRUMB_SECOND
#define REVIEW_NS (100 * CRUMB_MS)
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
                    bool is_discovery)
{
    uint8_t storage[CRUMB_FETCH_NAME_BYTES + 32];
    struct crumb_writer wire = crumb_writer_on(storage, sizeof(storage));
    const struct crumb_interest_spec spec = {.name = name,
                                             .nonce = (uint32_t)crumb_random_next(&fetch->random),
                                             .can_be_prefix = is_discovery,
                                             .must_be_fresh = is_discovery};
    crumb_write_interest(&wire, &spec);
    const struct crumb_envelope envelope = {.hit_mark = is_discovery ? 0 : CRUMB_MARK_ASK};
    crumb_channel_send(&via->channel, NULL, &envelope, crumb_written(&wire));
}

bool crumb_via_take_nack(struct crumb_fetch *fetch, struct crumb_via *via,
                         const struct crumb_packet *nack, bool is_decisive)
{
    uint8_t reason = nack->envelope.nack;
    if (reason == CRUMB_NACK_CONGESTION) {
        via->heard_ns = fetch->now_ns;
        if (fetch->now_ns < fetch->advanced_ns + CRUMB_GET_BUSY_SECONDS * CRUMB_SECOND)
            fetch->deadline_ns = fetch->now_ns + fetch->timeout_ns;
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
    if (fetch->selection.bit_rate == 0) {
        via->trial_rounds++;
        if (!crumb_winner_note_reply(&fetch->winner, number_of(fetch, via), is_hit))
            end_long_trial(fetch, (uint64_t)TRIAL_WINDOWS * fetch->selection.window);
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

static void check(struct crumb_fetch *fetch, struct crumb_via *via)
{
    bool has_stand_in = fetch->via_count - (unsigned)__builtin_popcountll(fetch->failed) > 1;
    uint64_t silence_ns = CRUMB_MAX(LEAST_SILENCE_NS, 8 * via->flow.round_trip_ns);
    if (via->channel.failure != 0)
        crumb_via_fail(fetch, via,
                       crumb_sprintf("%s; is a router or a publisher running there?",
                                     strerror(via->channel.failure))
                           .text);
    else if (fetch->now_ns >= fetch->deadline_ns)
        crumb_via_fail(
            fetch, via,
            crumb_sprintf("no answer for %s", crumb_duration_format(fetch->timeout_ns).text).text);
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
    crumb_winner_replace(&fetch->winner, fetch->via_count, fetch->failed, &fetch->random);
    for (unsigned i = 0; i < fetch->winner.count; i++)
        candidates |= UINT64_C(1) << fetch->winner.candidates[i];
    for (unsigned i = 0; i < fetch->via_count; i++)
        fetch->vias[i].is_engaged &= (candidates >> i & 1) != 0;
    return fetch->winner.count > 0 && fetch->now_ns < fetch->deadline_ns;
}

bool crumb_vias_wait(struct crumb_fetch *fetch, uint64_t due_ns)
{
    struct pollfd watched[1 + CRUMB_MAX_VIA] = {{fetch->signals, POLLIN, 0}};
    struct crumb_via *via;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        crumb_channel_flush(&via->channel);
        watched[1 + i] = crumb_channel_watch(&via->channel);
        due_ns = via->channel.failure != 0 ? 0 : due_ns;
    }
    /* Time in which this program was stopped, or held up by its output, is no server's silence. */
    due_ns = CRUMB_MIN(due_ns, fetch->now_ns + REVIEW_NS);
    poll(watched, 1 + fetch->winner.count, crumb_poll_ms(due_ns, fetch->now_ns));
    uint64_t now_ns = crumb_now_ns();
    uint64_t away_ns = now_ns - CRUMB_MIN(now_ns, fetch->now_ns + 2 * REVIEW_NS);
    fetch->deadline_ns += away_ns;
    fetch->now_ns = now_ns;
    for (unsigned i = 0; (via = crumb_candidate(fetch, i)) != NULL; i++) {
        via->heard_ns += away_ns;
        if (watched[1 + i].revents != 0)
            crumb_channel_read(&via->channel);
    }
    return watched[0].revents == 0 || crumb_fail(fetch->error, "interrupted");
}
