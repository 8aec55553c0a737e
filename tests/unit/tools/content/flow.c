/* The pipeline of `crumb get`, over a simulated path on a virtual clock. */
#include "tools/content/fetch/flow/flow.h"

#include <crumb/base/random.h>

#include <criterion/criterion.h>

#include <stdlib.h>

#define TICK_NS (250 * CRUMB_US)
#define MOST_IN_FLIGHT 4096

/* One bottleneck that serves a packet each tick, with a queue that drops at its tail. */
struct path {
    uint64_t delay_ns;
    uint64_t service_ns; /* for each packet, if that takes longer than a tick */
    uint64_t miss_ns;    /* added for every tenth segment, from when it is first asked for */
    unsigned queue;
    double loss;
    uint64_t first, count; /* the segments to fetch */

    uint64_t now_ns, free_ns, sent, dropped;
    struct crumb_random random;
    struct {
        uint64_t segment, due_ns;
    } flight[MOST_IN_FLIGHT];
    unsigned flying;
    struct crumb_flow flow;
};

static void carry(struct path *path, uint64_t segment)
{
    const uint64_t service_ns = CRUMB_MAX(path->service_ns, TICK_NS);
    path->sent++;
    path->free_ns = CRUMB_MAX(path->free_ns, path->now_ns);
    if ((path->free_ns - path->now_ns) / service_ns >= path->queue) {
        path->dropped++;
    } else if (crumb_random_unit(&path->random) >= path->loss) {
        path->free_ns += service_ns;
        uint64_t ready_ns = crumb_flow_find(&path->flow, segment)->first_sent_ns +
                            (segment % 10 == 0 ? path->miss_ns : 0);
        cr_assert_lt(path->flying, MOST_IN_FLIGHT);
        path->flight[path->flying].segment = segment;
        path->flight[path->flying++].due_ns = CRUMB_MAX(path->free_ns, ready_ns) + path->delay_ns;
    }
}

static void deliver(struct path *path, bool *has)
{
    unsigned kept = 0;
    for (unsigned i = 0; i < path->flying; i++) {
        struct crumb_ask *ask = crumb_flow_find(&path->flow, path->flight[i].segment);
        if (path->flight[i].due_ns > path->now_ns) {
            path->flight[kept++] = path->flight[i];
        } else if (ask != NULL) {
            has[ask->segment - path->first] = true;
            crumb_flow_note_data(&path->flow, ask, path->now_ns);
        }
    }
    path->flying = kept;
}

/* Returns how many segments came in order, within `most_ns`. */
static uint64_t fetch(struct path *path, uint64_t most_ns)
{
    bool *has = calloc(path->count + 1, sizeof(*has));
    uint64_t done = 0;
    crumb_flow_start(&path->flow, 1024);
    for (; done < path->count && path->now_ns < most_ns; path->now_ns += TICK_NS) {
        deliver(path, has);
        while (has[done])
            done++;
        struct crumb_wanted wanted = {path->first + done,
                                      path->first + CRUMB_MIN(done + CRUMB_GET_SPAN, path->count)};
        for (uint64_t segment; crumb_flow_next(&path->flow, wanted, path->now_ns, &segment);)
            carry(path, segment);
    }
    free(has);
    return done;
}

Test(flow, it_fills_a_bottleneck_and_overflows_it_little)
{
    struct path path = {.delay_ns = 20 * CRUMB_MS, .queue = 80, .count = 40000};
    cr_assert_eq(fetch(&path, path.count * TICK_NS * 11 / 10), path.count);
    cr_assert_gt(path.dropped, 0);
    cr_assert_lt(path.sent, path.count * 102 / 100);
}

Test(flow, it_repeats_what_is_lost_and_little_else_past_32_bits_too)
{
    struct path path = {.delay_ns = CRUMB_MS,
                        .queue = 1000,
                        .loss = 0.05,
                        .first = UINT32_MAX - 100,
                        .count = 10000};
    cr_assert_eq(fetch(&path, 10 * CRUMB_SECOND), path.count);
    cr_assert_float_eq((double)path.sent / (double)path.count, 1 / (1 - path.loss), 0.01);
}

/* 100 Mbit/s takes 670 us for a segment, so 5 ms are 7 of them. */
Test(flow, it_fills_a_link_with_a_short_queue_at_any_distance)
{
    for (uint64_t delay_ms = 0; delay_ms <= 100; delay_ms += 20) {
        struct path path = {.delay_ns = delay_ms * CRUMB_MS,
                            .service_ns = 670 * CRUMB_US,
                            .queue = 7,
                            .count = 25000};
        cr_expect_geq(fetch(&path, path.count * path.service_ns), path.count * 85 / 100, "at %u ms",
                      (unsigned)delay_ms);
        cr_expect_lt(path.dropped, path.sent / 20, "at %u ms", (unsigned)delay_ms);
    }
}

/* At 1% loss each way, 7% of segments lose their Interest or one of their six fragments. By the
 * formula of Mathis et al., TCP Reno gets 1.22 * 1448 bytes / (40 ms * sqrt(0.01)) = 442 kB/s. */
Test(flow, random_loss_costs_it_less_than_it_costs_reno)
{
    struct path path = {.delay_ns = 40 * CRUMB_MS, .queue = 1000, .loss = 0.07, .count = 100000};
    cr_assert_gt(fetch(&path, 20 * CRUMB_SECOND) * 8000 / 20, 4 * 442000);
}

Test(flow, it_backs_off_from_a_link_that_drops_without_any_queue)
{
    struct path path = {.delay_ns = 20 * CRUMB_MS, .queue = 1, .count = 100000};
    cr_assert_gt(fetch(&path, 10 * CRUMB_SECOND), 40000 / 4);
    cr_assert_lt(path.dropped, path.sent / 5);
}

/* 64 kbit/s, behind a queue that never drops. */
Test(flow, a_slow_link_is_not_spent_on_repeats)
{
    struct path path = {.service_ns = CRUMB_SECOND, .queue = 1000, .count = 100};
    cr_assert_eq(fetch(&path, 110 * CRUMB_SECOND), path.count);
}

Test(flow, a_reader_that_pauses_causes_no_repeat_and_no_longer_round_trip)
{
    struct crumb_flow flow;
    const struct crumb_wanted wanted = {0, 2};
    uint64_t segment;
    crumb_flow_start(&flow, 1024);
    while (crumb_flow_next(&flow, wanted, 0, &segment))
        continue;
    crumb_flow_note_data(&flow, crumb_flow_find(&flow, 0), CRUMB_MS);
    crumb_flow_note_pause(&flow, 60 * CRUMB_SECOND);
    cr_assert_not(crumb_flow_next(&flow, wanted, 60 * CRUMB_SECOND + CRUMB_MS, &segment));
    crumb_flow_note_data(&flow, crumb_flow_find(&flow, 1), 60 * CRUMB_SECOND + 2 * CRUMB_MS);
    cr_assert_eq(flow.round_trip_ns, CRUMB_MS);
}

Test(flow, slow_misses_among_hits_are_seldom_taken_for_losses)
{
    struct path path = {
        .delay_ns = CRUMB_MS, .miss_ns = 100 * CRUMB_MS, .queue = 1000, .count = 10000};
    cr_assert_eq(fetch(&path, 15 * CRUMB_SECOND), path.count);
    cr_assert_lt(path.sent, path.count * 105 / 100);
}

Test(flow, a_silent_server_gets_about_one_probe_a_second)
{
    struct path path = {.queue = 1000, .loss = 1, .count = 100};
    cr_assert_eq(fetch(&path, 20 * CRUMB_SECOND), 0);
    cr_assert(path.sent >= 10 + 18 && path.sent <= 10 + 24);
}

Test(flow, marks_on_one_window_of_replies_cut_it_once)
{
    struct crumb_flow flow;
    crumb_flow_start(&flow, 1024);
    uint64_t segment;
    while (crumb_flow_next(&flow, (struct crumb_wanted){0, 100}, 0, &segment))
        continue;
    for (uint64_t i = 0; i <= segment; i++)
        crumb_flow_note_congestion(&flow, crumb_flow_find(&flow, i));
    cr_assert_float_eq(flow.window, 0.7 * (double)(segment + 1), 1e-9);
}
