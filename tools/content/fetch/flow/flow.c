#include "flow.h"

#define FIRST_WINDOW 10
#define LEAST_WINDOW 2
/* What a loss leaves of the window: at least, and at most. */
#define DECREASE 0.7
#define SLIGHT_DECREASE 0.98
/* Above this share of its round trip spent outside queues, a path counts as idle. */
#define IDLE_SHARE 0.9
#define JITTER_NS (500 * CRUMB_US)
/* So much loss is congestion even without delay, as behind a policer. */
#define HEAVY_LOSS_SHARE 0.2
/* Segments a round trip, once there is a queue. That is about what a TCP beside it adds. */
#define BUSY_GROWTH 0.25
/* How much faster than a window each round trip Interests may go: in slow start, and after it. */
#define START_PACE 2.0
#define PACE 1.1
/* A caller's timer is no finer than this, so what was due meanwhile may go at once. */
#define TIMER_NS CRUMB_MS
/* A longer queue would soon outlast the Interests. */
#define MOST_QUEUE_NS CRUMB_SECOND
/* A router does not forward a retransmission that comes sooner. */
#define LEAST_LOSS_NS ((CRUMB_SUPPRESSION_MS + 2) * CRUMB_MS)
#define FIRST_LOSS_NS (100 * CRUMB_MS)
#define MOST_PROBE_NS CRUMB_SECOND
/* So many sendings are seldom all lost, so the reply is taken to be to the first. */
#define STRAGGLER_SENDS 5

void crumb_flow_start(struct crumb_flow *flow, unsigned most_window)
{
    memset(flow, 0, sizeof(*flow));
    TAILQ_INIT(&flow->awaited);
    TAILQ_INIT(&flow->lost);
    flow->most_window = flow->threshold = CRUMB_MAX(most_window, LEAST_WINDOW);
    flow->window = CRUMB_MIN(FIRST_WINDOW, flow->most_window);
}

static uint64_t wait_ns(const struct crumb_flow *flow, uint64_t least_slack_ns)
{
    if (flow->round_trip_ns == 0)
        return FIRST_LOSS_NS;
    uint64_t slack_ns = CRUMB_MAX(4 * flow->deviation_ns, flow->round_trip_ns / 4);
    return CRUMB_MAX(flow->round_trip_ns + CRUMB_MAX(slack_ns, least_slack_ns), flow->straggle_ns);
}

static bool is_overtaken(const struct crumb_flow *flow, const struct crumb_ask *ask)
{
    return ask->order < flow->answered_order;
}

/* An Interest that a later one has overtaken is lost once its time is up. Without that sign the
 * server may only be stalled, so one Interest is repeated as a probe, at growing intervals. */
static uint64_t oldest_due_ns(const struct crumb_flow *flow)
{
    const struct crumb_ask *oldest = TAILQ_FIRST(&flow->awaited);
    if (oldest == NULL)
        return CRUMB_NEVER;
    if (is_overtaken(flow, oldest))
        return oldest->sent_ns + wait_ns(flow, 0);
    uint64_t loss_ns = wait_ns(flow, LEAST_LOSS_NS);
    uint64_t longer_ns = CRUMB_MIN(loss_ns << CRUMB_MIN(flow->probes + 1, 8U), MOST_PROBE_NS);
    return CRUMB_MAX(oldest->sent_ns, flow->probed_ns) + CRUMB_MAX(loss_ns, longer_ns);
}

static uint64_t repeat_due_ns(const struct crumb_flow *flow)
{
    const struct crumb_ask *lost = TAILQ_FIRST(&flow->lost);
    return lost != NULL ? lost->sent_ns + wait_ns(flow, LEAST_LOSS_NS) : CRUMB_NEVER;
}

uint64_t crumb_flow_due_ns(const struct crumb_flow *flow)
{
    return flow->is_held_back ? flow->paced_ns
                              : CRUMB_MIN(oldest_due_ns(flow), repeat_due_ns(flow));
}

static void take_out(struct crumb_flow *flow, struct crumb_ask *ask)
{
    TAILQ_REMOVE(ask->is_lost ? &flow->lost : &flow->awaited, ask, link);
    flow->awaited_count -= !ask->is_lost;
    ask->is_lost = false;
}

static void release(struct crumb_flow *flow, struct crumb_ask *ask)
{
    take_out(flow, ask);
    ask->order = 0;
}

static void note_sent(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns)
{
    TAILQ_INSERT_TAIL(&flow->awaited, ask, link);
    flow->awaited_count++;
    ask->order = ++flow->sent_order;
    ask->sent_ns = now_ns;
    ask->sends++;
    double pace = flow->window < flow->threshold ? START_PACE : PACE;
    flow->paced_ns = CRUMB_MAX(flow->paced_ns, now_ns - CRUMB_MIN(now_ns, TIMER_NS)) +
                     (uint64_t)((double)flow->least_round_trip_ns / (pace * flow->window));
}

/* The share of the round trip that is not spent in queues. */
static double unqueued_share(const struct crumb_flow *flow)
{
    return (double)(flow->least_round_trip_ns + JITTER_NS) / (double)(flow->round_trip_ns + 1);
}

/* The window is cut once for all that was sent before the cut, by the worst of their signs. */
static void cut(struct crumb_flow *flow, const struct crumb_ask *ask, double share)
{
    if (ask->order > flow->cut_order) {
        flow->cut_order = flow->sent_order;
        flow->uncut_window = flow->window;
    }
    double window = CRUMB_MAX(flow->uncut_window * share, LEAST_WINDOW);
    if (share > IDLE_SHARE && flow->window < flow->threshold)
        return; /* a stray loss does not end slow start */
    flow->window = flow->threshold = CRUMB_MIN(flow->window, window);
}

void crumb_flow_note_congestion(struct crumb_flow *flow, const struct crumb_ask *ask)
{
    cut(flow, ask, DECREASE);
}

static void note_overdue(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns)
{
    if (is_overtaken(flow, ask)) {
        cut(flow, ask, CRUMB_MAX(DECREASE, CRUMB_MIN(unqueued_share(flow), SLIGHT_DECREASE)));
    } else {
        if (flow->probes++ > 0)
            cut(flow, ask, DECREASE);
        flow->probed_ns = now_ns;
    }
    take_out(flow, ask);
    ask->is_lost = true;
    TAILQ_INSERT_TAIL(&flow->lost, ask, link);
}

static bool is_wanted(const struct crumb_ask *ask, struct crumb_wanted wanted)
{
    return ask->segment >= wanted.first && ask->segment < wanted.end;
}

/* Returns the Interest that is to be repeated, or NULL. A lost one gives up its place in the window
 * at once, though a router would not forward it again yet. */
static struct crumb_ask *take_lost(struct crumb_flow *flow, struct crumb_wanted wanted,
                                   uint64_t now_ns)
{
    while (oldest_due_ns(flow) <= now_ns) {
        struct crumb_ask *ask = TAILQ_FIRST(&flow->awaited);
        if (is_wanted(ask, wanted))
            note_overdue(flow, ask, now_ns);
        else
            release(flow, ask);
    }
    while (repeat_due_ns(flow) <= now_ns) {
        struct crumb_ask *ask = TAILQ_FIRST(&flow->lost);
        if (is_wanted(ask, wanted)) {
            flow->loss_share += (1 - flow->loss_share) / 64;
            if (flow->loss_share > HEAVY_LOSS_SHARE)
                cut(flow, ask, DECREASE);
            release(flow, ask);
            return ask;
        }
        release(flow, ask);
    }
    return NULL;
}

bool crumb_flow_next(struct crumb_flow *flow, struct crumb_wanted wanted, uint64_t now_ns,
                     uint64_t *segment)
{
    flow->is_held_back = now_ns < flow->paced_ns;
    if (flow->is_held_back)
        return false;
    struct crumb_ask *ask = take_lost(flow, wanted, now_ns);
    if (ask == NULL) {
        flow->next = CRUMB_MAX(flow->next, wanted.first);
        if (flow->next >= wanted.end || flow->awaited_count + 1 > flow->window)
            return false;
        ask = &flow->asks[flow->next % CRUMB_GET_SPAN];
        if (ask->order != 0) /* another server has long since given that one */
            release(flow, ask);
        *ask = (struct crumb_ask){.segment = flow->next++, .first_sent_ns = now_ns};
    }
    note_sent(flow, ask, now_ns);
    *segment = ask->segment;
    return true;
}

void crumb_flow_note_pause(struct crumb_flow *flow, uint64_t pause_ns)
{
    struct crumb_ask *ask;
    flow->probed_ns += pause_ns;
    TAILQ_FOREACH(ask, &flow->awaited, link)
    {
        ask->first_sent_ns += pause_ns;
        ask->sent_ns += pause_ns;
        ask->is_untimed = true;
    }
    TAILQ_FOREACH(ask, &flow->lost, link)
    {
        ask->first_sent_ns += pause_ns;
        ask->sent_ns += pause_ns;
    }
}

struct crumb_ask *crumb_flow_find(struct crumb_flow *flow, uint64_t segment)
{
    struct crumb_ask *ask = &flow->asks[segment % CRUMB_GET_SPAN];
    return ask->order != 0 && ask->segment == segment ? ask : NULL;
}

unsigned crumb_flow_note_damage(struct crumb_flow *flow, struct crumb_ask *ask)
{
    flow->probes = 0;
    return ++ask->damaged;
}

static void measure(struct crumb_flow *flow, uint64_t sample_ns)
{
    uint64_t mean_ns = flow->round_trip_ns;
    if (sample_ns < flow->least_round_trip_ns / 2) /* the pace has been far too slow */
        flow->paced_ns = 0;
    flow->least_round_trip_ns =
        mean_ns == 0 ? sample_ns : CRUMB_MIN(flow->least_round_trip_ns, sample_ns);
    uint64_t error_ns = sample_ns > mean_ns ? sample_ns - mean_ns : mean_ns - sample_ns;
    flow->deviation_ns = mean_ns == 0 ? sample_ns / 2 : (3 * flow->deviation_ns + error_ns) / 4;
    flow->round_trip_ns = CRUMB_MAX(mean_ns == 0 ? sample_ns : (7 * mean_ns + sample_ns) / 8, 1);
}

/* The longer wait lasts as long as replies keep needing it. */
static void note_straggling(struct crumb_flow *flow, const struct crumb_ask *ask, uint64_t took_ns,
                            uint64_t now_ns)
{
    bool needs_it = ask->sends == 1 &&
                    (ask->is_lost || (flow->straggle_ns > 0 && took_ns > flow->straggle_ns / 2));
    if (needs_it || ask->sends >= STRAGGLER_SENDS) {
        flow->straggle_ns = CRUMB_MIN(CRUMB_MAX(flow->straggle_ns, took_ns * 5 / 4), MOST_PROBE_NS);
        flow->straggled_ns = now_ns;
    } else if (now_ns > flow->straggled_ns + 4 * flow->straggle_ns) {
        flow->straggle_ns = 0;
    }
}

static void grow(struct crumb_flow *flow)
{
    if (flow->round_trip_ns > flow->least_round_trip_ns + MOST_QUEUE_NS)
        return;
    double growth = unqueued_share(flow) > IDLE_SHARE ? 1 : BUSY_GROWTH;
    flow->window += flow->window < flow->threshold ? 1 : growth / flow->window;
    flow->window = CRUMB_MIN(flow->window, flow->most_window);
}

void crumb_flow_note_data(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns)
{
    uint64_t took_ns = now_ns - ask->first_sent_ns;
    note_straggling(flow, ask, took_ns, now_ns);
    /* Karn's rule, but a first measure that is too long is better than none. */
    if (!ask->is_untimed && (ask->sends == 1 || flow->round_trip_ns == 0))
        measure(flow, ask->sends == 1 ? took_ns : CRUMB_MIN(took_ns, MOST_PROBE_NS));
    /* A reply that follows a repeat sooner than any can is to an earlier sending. */
    if (ask->sends == 1 || now_ns - ask->sent_ns >= flow->least_round_trip_ns * 3 / 4)
        flow->answered_order = CRUMB_MAX(flow->answered_order, ask->order);
    flow->probes = 0;
    flow->probed_ns = now_ns;
    flow->loss_share -= flow->loss_share / 64;
    grow(flow);
    release(flow, ask);
}
