/* Searches with no packets: searchers on a graph, whose messages arrive in any order, and may be
 * lost or doubled. */
#include <crumb/search/search.h>

#include <criterion/criterion.h>

#include <stdlib.h>

#define ROUTERS 40 /* their ids start at 1, the entry router's */
#define LETTERS 4096
#define NAME 7

struct letter {
    uint32_t from, to;
    struct crumb_walker message;
};

struct graph {
    struct crumb_search_turn turn;
    struct crumb_random random;
    double loss, doubling;
    uint32_t peers[ROUTERS + 1][ROUTERS];
    struct crumb_searcher searchers[ROUTERS + 1];
    bool holds[ROUTERS + 1];
    uint32_t stored_names; /* 0 and up, in the router that shares its summary */
    uint32_t router;       /* whose turn it is */
    struct letter letters[LETTERS];
    unsigned waiting;

    unsigned looks[ROUTERS + 1], sent, data_links, pieces;
    unsigned verdicts[CRUMB_SEARCH_BAD_PIECE + 1];
};

static bool holds(struct crumb_search_turn *turn)
{
    struct graph *graph = (struct graph *)turn;
    graph->looks[graph->router]++;
    return graph->holds[graph->router];
}

static bool post(struct crumb_search_turn *turn, uint32_t to, struct crumb_walker *message,
                 uint64_t wait_ns)
{
    struct graph *graph = (struct graph *)turn;
    cr_assert(wait_ns == 0 && crumb_searcher_find(turn->searcher, to) >= 0);
    cr_assert_lt(graph->waiting + 2, LETTERS);
    graph->sent++;
    unsigned copies = (crumb_random_unit(&graph->random) >= graph->loss) +
                      (crumb_random_unit(&graph->random) < graph->doubling);
    while (copies-- > 0)
        graph->letters[graph->waiting++] = (struct letter){graph->router, to, *message};
    return true;
}

static void answer(struct crumb_search_turn *turn, uint32_t to, uint32_t search)
{
    ((struct graph *)turn)->data_links++;
    post(turn, to, &(struct crumb_walker){.step = CRUMB_STEP_FOUND, .search = search}, 0);
}

static enum crumb_search_verdict hand_piece(struct graph *graph, struct crumb_bytes piece)
{
    struct crumb_search_turn turn = graph->turn;
    turn.searcher = &graph->searchers[1];
    turn.from = 2;
    turn.piece = piece;
    return crumb_search_receive(&turn, &(struct crumb_walker){.step = CRUMB_STEP_SUMMARY});
}

/* From router 2 to router 1. */
static void share(struct crumb_search_turn *turn, struct crumb_bytes piece)
{
    struct graph *graph = (struct graph *)turn;
    if (graph->pieces++ % 4 >= graph->loss * 4)
        cr_assert_eq(hand_piece(graph, piece), CRUMB_SEARCH_GOES_ON);
}

static bool scan(struct crumb_search_turn *turn, uint64_t *cursor)
{
    if (*cursor == ((struct graph *)turn)->stored_names)
        return false;
    crumb_summary_add(turn->searcher, crumb_mix((*cursor)++));
    return true;
}

/* Routers 1 to `routers`, each pair of them linked with the chance `density`. */
static struct graph *graph_create(struct crumb_search_config config, uint32_t routers,
                                  double density, uint64_t seed)
{
    static const struct crumb_search_host host = {holds, post, answer, share, scan};
    struct graph *graph = calloc(1, sizeof(*graph));
    cr_assert_not_null(graph);
    graph->turn = (struct crumb_search_turn){.host = &host, .name = NAME, .request = 1};
    graph->random.state = seed;
    struct crumb_searcher *searchers = graph->searchers;
    for (uint32_t a = 1; a <= routers; a++) {
        for (uint32_t b = a + 1; b <= routers; b++) {
            if (crumb_random_unit(&graph->random) < density) {
                graph->peers[a][searchers[a].peer_count++] = b;
                graph->peers[b][searchers[b].peer_count++] = a;
            }
        }
        searchers[a].config = config;
        searchers[a].peers = graph->peers[a];
        searchers[a].random.state = crumb_random_next(&graph->random);
        cr_assert(crumb_searcher_open(&searchers[a], 0));
    }
    return graph;
}

static void graph_free(struct graph *graph)
{
    for (uint32_t router = 1; router <= ROUTERS; router++)
        crumb_searcher_close(&graph->searchers[router]);
    free(graph);
}

static struct crumb_search_turn *turn_at(struct graph *graph, uint32_t router, uint32_t from)
{
    graph->router = router;
    graph->turn.searcher = &graph->searchers[router];
    graph->turn.from = from;
    graph->turn.deadline_ns = graph->turn.now_ns + CRUMB_MS;
    return &graph->turn;
}

static void deliver_all(struct graph *graph)
{
    while (graph->waiting > 0) {
        struct letter *chosen = &graph->letters[crumb_random_below(&graph->random, graph->waiting)];
        struct letter letter = *chosen;
        *chosen = graph->letters[--graph->waiting];
        enum crumb_search_verdict verdict =
            crumb_search_receive(turn_at(graph, letter.to, letter.from), &letter.message);
        cr_assert(letter.to == 1 ||
                  (verdict != CRUMB_SEARCH_FOUND && verdict != CRUMB_SEARCH_FAILED));
        graph->verdicts[verdict]++;
    }
}

static void search(struct graph *graph)
{
    graph->verdicts[crumb_search_start(turn_at(graph, 1, 0))]++;
    deliver_all(graph);
}

/* The links from router 1 to the nearest holder, by relaxation; over ROUTERS if there is none. */
static unsigned nearest_copy(const struct graph *graph)
{
    unsigned distances[ROUTERS + 1], nearest = ROUTERS + 1;
    for (uint32_t router = 1; router <= ROUTERS; router++)
        distances[router] = router == 1 ? 0 : ROUTERS + 1;
    for (unsigned round = 0; round < ROUTERS; round++) {
        for (uint32_t router = 2; router <= ROUTERS; router++) {
            for (uint32_t i = 0; i < graph->searchers[router].peer_count; i++)
                distances[router] =
                    CRUMB_MIN(distances[router], distances[graph->peers[router][i]] + 1);
            if (graph->holds[router])
                nearest = CRUMB_MIN(nearest, distances[router]);
        }
    }
    return nearest;
}

static struct graph *ring_with_copies(uint64_t seed, uint32_t hops)
{
    struct crumb_search_config ring = {.kind = CRUMB_SEARCH_RING, .hops = hops};
    struct graph *graph = graph_create(ring, ROUTERS, 0.08, seed);
    for (uint32_t router = 2; router <= ROUTERS; router++)
        graph->holds[router] = crumb_random_unit(&graph->random) < 0.06;
    return graph;
}

Test(searcher, a_ring_fetches_one_copy_the_nearest_in_any_order_of_messages_even_doubled)
{
    unsigned far = 0;
    for (uint64_t seed = 0; seed < 200; seed++) {
        uint32_t hops = 1 + seed % 6;
        struct graph *graph = ring_with_copies(seed, hops);
        graph->doubling = seed % 5 == 0 ? 0.3 : 0;
        search(graph);
        unsigned nearest = nearest_copy(graph);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FOUND], nearest <= hops, "seed %d", (int)seed);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], nearest > hops, "seed %d", (int)seed);
        cr_assert_eq(graph->data_links, nearest <= hops ? nearest : 0);
        far += graph->data_links >= 3;
        for (uint32_t router = 1; router <= ROUTERS; router++) /* once more for the fetch */
            cr_assert_leq(graph->looks[router], 1U + (nearest <= hops));
        graph_free(graph);
    }
    cr_assert_gt(far, 10);
}

Test(searcher, a_ring_that_loses_messages_never_claims_that_a_near_copy_is_absent)
{
    unsigned silent = 0;
    for (uint64_t seed = 0; seed < 100; seed++) {
        struct graph *graph = ring_with_copies(seed, 4);
        graph->loss = 0.05;
        search(graph);
        unsigned ends = graph->verdicts[CRUMB_SEARCH_FOUND] + graph->verdicts[CRUMB_SEARCH_FAILED];
        cr_assert(ends <= 1 &&
                  (graph->verdicts[CRUMB_SEARCH_FAILED] == 0 || nearest_copy(graph) > 4));
        silent += ends == 0;
        graph_free(graph);
    }
    cr_assert_gt(silent, 10);
}

Test(searcher, a_ring_in_a_full_domain_is_one_question_and_one_reply_for_each_peer)
{
    struct crumb_search_config ring = {.kind = CRUMB_SEARCH_RING, .hops = 9};
    struct graph *graph = graph_create(ring, ROUTERS, 1, 1);
    search(graph);
    cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], 1);
    cr_assert_eq(graph->sent, 2 * (ROUTERS - 1));
    graph_free(graph);
}

Test(searcher, searches_at_once_each_end_until_there_are_more_than_the_records_hold)
{
    const unsigned counts[] = {100, 4 * CRUMB_SEARCH_RECORDS};
    struct crumb_search_config ring = {.kind = CRUMB_SEARCH_RING, .hops = 1};
    for (size_t i = 0; i < CRUMB_LENGTH(counts); i++) {
        struct graph *graph = graph_create(ring, 2, 1, 1);
        for (unsigned started = 0; started < counts[i]; started++) {
            graph->loss = started >= 100;
            crumb_search_start(turn_at(graph, 1, 0));
        }
        graph->loss = 0;
        deliver_all(graph);
        cr_assert_leq(graph->searchers[1].record_count, CRUMB_SEARCH_RECORDS);
        cr_assert_eq(graph->verdicts[i == 0 ? CRUMB_SEARCH_FAILED : CRUMB_SEARCH_LATE], 100);
        graph_free(graph);
    }
}

Test(searcher, several_walkers_ask_no_peer_twice_and_fail_only_with_the_last)
{
    const uint32_t cases[][4] = {{ROUTERS, 4, 3, 12}, {6, 2, 9, 5}, {3, 16, 2, 2}};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        struct crumb_search_config walk = {
            .kind = CRUMB_SEARCH_WALK, .walkers = cases[i][1], .hops = cases[i][2]};
        struct graph *graph = graph_create(walk, cases[i][0], 1, i);
        search(graph);
        unsigned asked = 0;
        for (uint32_t router = 1; router <= ROUTERS; router++) {
            cr_assert_leq(graph->looks[router], router == 1 ? 0 : 1);
            asked += graph->looks[router];
        }
        cr_assert_eq(asked, cases[i][3]);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], 1);
        graph_free(graph);
    }
}

static void link_routers(struct graph *graph, uint32_t a, uint32_t b)
{
    graph->peers[a][graph->searchers[a].peer_count++] = b;
    graph->peers[b][graph->searchers[b].peer_count++] = a;
}

/* Each router is linked to an earlier one: to the one before it in a line, and else to any. */
static struct graph *tree_create(struct crumb_search_config config, uint32_t routers, bool line,
                                 uint64_t seed)
{
    struct graph *graph = graph_create(config, routers, 0, seed);
    for (uint32_t router = 2; router <= routers; router++)
        link_routers(graph, router,
                     line ? router - 1 : 1 + crumb_random_below(&graph->random, router - 1));
    for (uint32_t router = 1; router <= routers; router++)
        cr_assert(crumb_searcher_open(&graph->searchers[router], 0));
    return graph;
}

Test(searcher, a_walk_along_a_line_reaches_as_far_as_its_hops_and_returns_link_by_link)
{
    for (uint32_t hops = 1; hops <= 7; hops++) {
        struct crumb_search_config walk = {.kind = CRUMB_SEARCH_WALK, .hops = hops};
        struct graph *graph = tree_create(walk, 9, true, hops);
        graph->holds[6] = true;
        search(graph);
        cr_assert_eq(graph->verdicts[hops >= 5 ? CRUMB_SEARCH_FOUND : CRUMB_SEARCH_FAILED], 1);
        cr_assert_eq(graph->sent, 2 * CRUMB_MIN(hops, 5));
        cr_assert_eq(graph->data_links, hops >= 5 ? 5 : 0);
        graph_free(graph);
    }
}

Test(searcher, a_walker_steps_back_from_dead_ends_and_so_asks_all_of_a_tree_once)
{
    for (uint64_t seed = 0; seed < 60; seed++) {
        struct crumb_search_config walk = {
            .kind = CRUMB_SEARCH_WALK, .hops = ROUTERS, .walkers = 1 + seed % 3};
        struct graph *graph = tree_create(walk, ROUTERS, false, seed);
        search(graph);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], 1, "seed %d", (int)seed);
        for (uint32_t router = 2; router <= ROUTERS; router++) {
            cr_assert_geq(graph->looks[router], 1, "seed %d", (int)seed);
            cr_assert(graph->looks[router] == 1 || walk.walkers > 1);
        }
        graph_free(graph);
    }
}

Test(searcher, a_walk_on_any_graph_ends_within_its_hops_and_brings_back_a_copy_that_it_meets)
{
    unsigned far = 0;
    for (uint64_t seed = 0; seed < 600; seed++) {
        struct crumb_search_config walk = {.kind = CRUMB_SEARCH_WALK,
                                           .hops = 1 + seed % 11,
                                           .walkers = 1 + seed % 3,
                                           .revisit = seed % 2};
        struct graph *graph = graph_create(walk, ROUTERS, 0.08, seed);
        for (uint32_t router = 2; router <= ROUTERS; router++)
            graph->holds[router] = router % 10 == 0;
        search(graph);
        unsigned asked = 0, met = 0;
        for (uint32_t router = 2; router <= ROUTERS; router++) {
            asked += graph->looks[router];
            met += graph->holds[router] && graph->looks[router] > 0;
        }
        cr_assert_leq(asked, walk.hops * walk.walkers);
        /* One of several walkers may go back by the longer way of another. */
        cr_assert_leq(graph->sent, (1 + walk.walkers) * asked, "seed %d", (int)seed);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FOUND] > 0, met > 0, "seed %d", (int)seed);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], met == 0, "seed %d", (int)seed);
        far += graph->data_links >= 3;
        graph_free(graph);
    }
    cr_assert_gt(far, 30);
}

Test(searcher, no_search_asks_a_peer_that_is_down_and_each_asks_it_again_once_it_is_up)
{
    const struct crumb_search_config searches[] = {
        {.kind = CRUMB_SEARCH_WALK, .hops = 9},
        {.kind = CRUMB_SEARCH_WALK, .hops = 200, .revisit = true},
        {.kind = CRUMB_SEARCH_WALK, .hops = 3, .walkers = 2},
        {.kind = CRUMB_SEARCH_RING, .hops = 2},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(searches); i++) {
        struct graph *graph = graph_create(searches[i], 5, 1, i);
        for (unsigned round = 1; round <= 2; round++) {
            for (uint32_t router = 1; router <= 5; router++)
                crumb_searcher_mark(&graph->searchers[router], 3, round == 1);
            graph->turn.request = round;
            search(graph);
            cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], round);
            cr_assert_eq(graph->looks[3] > 0, round == 2);
            cr_assert(graph->looks[2] > 0 && graph->looks[4] > 0 && graph->looks[5] > 0);
        }
        graph_free(graph);
    }
}

Test(searcher, a_trail_that_goes_round_in_a_circle_ends_and_is_erased)
{
    struct crumb_search_config trail = {
        .kind = CRUMB_SEARCH_TRAIL, .hops = 255, .remember_ns = CRUMB_SECOND, .size_bytes = 1024};
    struct graph *graph = graph_create(trail, 4, 1, 1);
    const uint32_t next[] = {0, 2, 3, 4, 2};
    for (uint32_t router = 1; router <= 4; router++) {
        const struct crumb_searcher *searcher = &graph->searchers[router];
        crumb_trail_lay(&searcher->trails, NAME,
                        (uint32_t)crumb_searcher_find(searcher, next[router]), 0);
    }
    for (unsigned round = 1; round <= 2; round++) {
        search(graph);
        cr_assert_eq(graph->verdicts[CRUMB_SEARCH_FAILED], round);
        cr_assert_eq(graph->sent, 8);
    }
    graph_free(graph);
}

/* Router 2 stores `names` names, and sends router 1 one whole summary of 8 pieces. */
static void share_summary(struct graph *graph, uint32_t names)
{
    graph->stored_names = names;
    for (graph->pieces = 0; graph->pieces < 8;) {
        graph->turn.now_ns = CRUMB_MAX(graph->turn.now_ns, crumb_summary_due(&graph->searchers[2]));
        crumb_summary_work(turn_at(graph, 2, 0));
    }
}

/* The share of these names for which router 1 asks router 2. */
static double share_asked(struct graph *graph, uint32_t first, uint32_t count)
{
    unsigned before = graph->looks[2];
    graph->loss = 0;
    for (uint32_t name = first; name < first + count; name++) {
        graph->turn.name = crumb_mix(name);
        search(graph);
    }
    return (double)(graph->looks[2] - before) / count;
}

static const struct crumb_search_config summary = {
    .kind = CRUMB_SEARCH_SUMMARY, .hops = 1, .period_ns = CRUMB_SECOND, .size_bytes = 8192};

Test(searcher, a_summary_has_every_stored_name_and_others_as_blooms_formula_says)
{
    struct graph *graph = graph_create(summary, 2, 1, 1);
    share_summary(graph, 10000);
    cr_assert_eq(share_asked(graph, 0, 10000), 1);
    cr_assert_float_eq(share_asked(graph, 10000, 20000), pow(1 - exp(-7 * 10000 / 65536.0), 7),
                       0.008);
    share_summary(graph, 100);
    cr_assert_eq(share_asked(graph, 0, 1000), 0.1);
    graph->turn.now_ns += 3 * CRUMB_SECOND;
    cr_assert_eq(share_asked(graph, 0, 100), 0);
    graph_free(graph);
}

Test(searcher, a_lost_piece_hides_only_its_own_names_and_a_bad_one_none)
{
    struct graph *graph = graph_create(summary, 2, 1, 1);
    graph->loss = 0.25;
    share_summary(graph, 4000);
    /* Cut short; piece 0 of none; piece 8 of 8; more pieces than a summary may have. */
    const unsigned cases[][3] = {{1039, 1, 0}, {1040, 0, 0}, {1040, 8, 8}, {1040, 1025, 0}};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        uint8_t piece[1040] = {[8] = cases[i][1] >> 8, (uint8_t)cases[i][1], 0, cases[i][2]};
        cr_assert_eq(hand_piece(graph, (struct crumb_bytes){piece, cases[i][0]}),
                     CRUMB_SEARCH_BAD_PIECE);
    }
    cr_assert_float_eq(share_asked(graph, 0, 4000), 0.75, 0.03);
    graph_free(graph);
}
