/* A walker's wire form, and its choice of peers. */
#include "tests/unit/support/wire.h"

#include <crumb/wire/walker.h>

#include <criterion/criterion.h>

/* Walks a domain of routers 1 to `routers` from router 1. Returns the number of jumps, and counts
 * the visits to each router. */
static unsigned walk(const struct crumb_search_config *search, uint32_t routers, unsigned *visits,
                     struct crumb_random *random)
{
    struct crumb_walker walker;
    crumb_walker_start(&walker, search);
    uint32_t holder = 1;
    for (unsigned jumps = 0;; jumps++) {
        uint32_t peers[CRUMB_MAX_PEERS];
        for (uint32_t i = 0; i + 1 < routers; i++)
            peers[i] = i + 1 < holder ? i + 1 : i + 2;
        int next = crumb_walker_jump(&walker, peers, routers - 1, random);
        if (next == CRUMB_WALK_ENDS)
            return jumps;
        holder = next == CRUMB_WALK_STAYS ? holder : peers[next];
        walker.entry = 1;
        visits[holder]++;
    }
}

Test(walk, without_revisits_it_ends_when_hops_or_peers_run_out_and_asks_none_twice)
{
    const uint32_t cases[][3] = {{1, 3, 0}, {5, 0, 0}, {5, 3, 3}, {5, 9, 4}, {257, 255, 255}};
    struct crumb_random random = {1};
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++) {
        unsigned visits[CRUMB_MAX_PEERS + 2] = {0};
        struct crumb_search_config search = {.hops = cases[i][1]};
        cr_assert_eq(walk(&search, cases[i][0], visits, &random), cases[i][2]);
        for (uint32_t router = 1; router <= cases[i][0]; router++)
            cr_assert_leq(visits[router], router == 1 ? 0 : 1);
    }
}

Test(walk, each_peer_is_reached_as_often_as_the_formulas_assume)
{
    const unsigned walks = 40000;
    struct crumb_random random = {2};
    for (unsigned revisit = 0; revisit < 2; revisit++) {
        struct crumb_search_config search = {.hops = 4, .revisit = revisit};
        unsigned reached[7] = {0};
        for (unsigned i = 0; i < walks; i++) {
            unsigned visits[7] = {0};
            walk(&search, 6, visits, &random);
            for (unsigned router = 1; router <= 6; router++)
                reached[router] += visits[router] > 0;
        }
        cr_assert_eq(reached[1], 0);
        for (unsigned router = 2; router <= 6; router++)
            cr_assert_float_eq((double)reached[router] / walks, revisit ? 1 - pow(0.8, 4) : 0.8,
                               0.01);
    }
}

Test(walk, the_field_is_read_and_written_in_network_order)
{
    struct wire field = wire_hex("01 02 07 00001388 01020304 0a0b0c0d"), out;
    struct crumb_walker walker;
    cr_assert(crumb_walker_parse(wire_bytes(&field), &walker));
    cr_assert(walker.revisit && !walker.ended && walker.hops_left == 7);
    cr_assert(walker.time_left_us == 5000 && walker.entry == 0x01020304);
    cr_assert(walker.visited_count == 1 && walker.visited[0] == 0x0a0b0c0d);
    struct crumb_writer writer = crumb_writer_on(out.at, sizeof(out.at));
    crumb_walker_write(&writer, &walker);
    ASSERT_WIRE(crumb_written(&writer), field);
}

Test(walk, a_short_or_ragged_field_or_one_that_could_outgrow_its_list_is_refused)
{
    const char *fields[] = {"01 00 01 00001388 000000", "01 00 01 00001388 00000000 01",
                            "01 00 ff 00001388 00000000 00000001"};
    struct crumb_walker walker;
    for (size_t i = 0; i < CRUMB_LENGTH(fields); i++)
        cr_assert_not(crumb_walker_parse(WIRE_BYTES(wire_hex(fields[i])), &walker));
}
