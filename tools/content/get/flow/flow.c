#include "flow.h"

#define FIRST_WINDOW 10
#define LEAST_WINDOW 2
#define DECREASE 0.7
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
    flow->most_window = flow->threshold = CRUMB_MAX(most_window, LEAST_WINDOW);
    flow->window = CRUMB_MIN(FIRST_WINDOW, flow->most_window);
}

static uint64_t loss_wait_ns(const struct crumb_flow *flow)
{
    if (flow->round_trip_ns == 0)
        return FIRST_LOSS_NS;
    uint64_t slack_ns = CRUMB_MAX(4 * flow->deviation_ns, flow->round_trip_ns / 4);
    return CRUMB_MAX(flow->round_trip_ns + CRUMB_MAX(slack_ns, LEAST_LOSS_NS), flow->straggle_ns);
}

static bool is_overtaken(const struct crumb_flow *flow, const struct crumb_ask *ask)
{
    return ask->order < flow->answered_order;
}

/* An Interest that a later one has overtaken is lost once its time is up. Without that sign the
 * server may only be stalled, so one Interest is repeated as a probe, at growing intervals. */
uint64_t crumb_flow_due_ns(const struct crumb_flow *flow)
{
    const struct crumb_ask *oldest = TAILQ_FIRST(&flow->awaited);
    if (oldest == NULL)
        return CRUMB_NEVER;
    uint64_t wait_ns = loss_wait_ns(flow);
    if (is_overtaken(flow, oldest))
        return oldest->sent_ns + wait_ns;
    uint64_t longer_ns = CRUMB_MIN(wait_ns << CRUMB_MIN(flow->probes + 1, 8U), MOST_PROBE_NS);
    return CRUMB_MAX(oldest->sent_ns, flow->probed_ns) + CRUMB_MAX(wait_ns, longer_ns);
}

static void release(struct crumb_flow *flow, struct crumb_ask *ask)
{
    TAILQ_REMOVE(&flow->awaited, ask, link);
    flow->awaited_count--;
    ask->order = 0;
}

static void note_sent(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns)
{
    TAILQ_INSERT_TAIL(&flow->awaited, ask, link);
    flow->awaited_count++;
    ask->order = ++flow->sent_order;
    ask->sent_ns = now_ns;
    ask->sends++;
}

/* The window is cut once for all that was sent before the cut. */
void crumb_flow_note_congestion(struct crumb_flow *flow, const struct crumb_ask *ask)
{
    if (ask->order <= flow->cut_order)
        return;
    flow->cut_order = flow->sent_order;
    flow->window = flow->threshold = CRUMB_MAX(flow->window * DECREASE, LEAST_WINDOW);
}

/* Returns the Interest that is to be repeated, or NULL. */
static struct crumb_ask *take_lost(struct crumb_flow *flow, struct crumb_wanted wanted,
                                   uint64_t now_ns)
{
    while (crumb_flow_due_ns(flow) <= now_ns) {
        struct crumb_ask *ask = TAILQ_FIRST(&flow->awaited);
        bool is_wanted = ask->segment >= wanted.first && ask->segment < wanted.end;
        if (is_wanted && (is_overtaken(flow, ask) || flow->probes > 0))
            crumb_flow_note_congestion(flow, ask);
        if (is_wanted && !is_overtaken(flow, ask)) {
            flow->probes++;
            flow->probed_ns = now_ns;
        }
        release(flow, ask);
        if (is_wanted)
            return ask;
    }
    return NULL;
}

bool crumb_flow_next(struct crumb_flow *flow, struct crumb_wanted wanted, uint64_t now_ns,
                     uint64_t *segment)
{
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
    uint64_t error_ns = sample_ns > mean_ns ? sample_ns - mean_ns : mean_ns - sample_ns;
    flow->deviation_ns = mean_ns == 0 ? sample_ns / 2 : (3 * flow->deviation_ns + error_ns) / 4;
    flow->round_trip_ns = CRUMB_MAX(mean_ns == 0 ? sample_ns : (7 * mean_ns + sample_ns) / 8, 1);
}

/* The longer wait lasts as long as replies keep needing it. */
static void note_straggling(struct crumb_flow *flow, const struct crumb_ask *ask, uint64_t took_ns,
                            uint64_t now_ns)
{
    bool needs_it = ask->sends == 1 && flow->straggle_ns > 0 && took_ns > flow->straggle_ns / 2;
    if (needs_it || ask->sends >= STRAGGLER_SENDS) {
        flow->straggle_ns = CRUMB_MIN(CRUMB_MAX(flow->straggle_ns, took_ns * 5 / 4), MOST_PROBE_NS);
        flow->straggled_ns = now_ns;
    } else if (now_ns > flow->straggled_ns + 4 * flow->straggle_ns) {
        flow->straggle_ns = 0;
    }
}

void crumb_flow_note_data(struct crumb_flow *flow, struct crumb_ask *ask, uint64_t now_ns)
{
    uint64_t took_ns = now_ns - ask->first_sent_ns;
    note_straggling(flow, ask, took_ns, now_ns);
    /* Karn's rule, but a first measure that is too long is better than none. */
    if (ask->sends == 1 || flow->round_trip_ns == 0)
        measure(flow, took_ns);
    flow->answered_order = CRUMB_MAX(flow->answered_order, ask->order);
    flow->probes = 0;
    flow->window += flow->window < flow->threshold ? 1 : 1 / flow->window;
    flow->window = CRUMB_MIN(flow->window, flow->most_window);
    release(flow, ask);
}
