/* Go-With-The-Winner, as a value. */
#include <crumb/forward/winner.h>

#include <criterion/criterion.h>

static struct crumb_winner start(uint32_t spread, uint32_t servers, uint64_t failed, uint64_t seed)
{
    struct crumb_winner winner;
    struct crumb_winner_config config = {.spread = spread, .window = 4, .bit_rate = 10};
    crumb_winner_start(&winner, &config, servers, failed, &(struct crumb_random){crumb_mix(seed)});
    return winner;
}

static uint64_t candidates(const struct crumb_winner *winner)
{
    uint64_t set = 0;
    for (uint32_t i = 0; i < winner->count; i++)
        set |= UINT64_C(1) << winner->candidates[i];
    return set;
}

Test(winner, every_pair_of_working_servers_is_as_likely)
{
    unsigned draws[32] = {0};
    for (uint64_t seed = 0; seed < 6000; seed++) {
        struct crumb_winner winner = start(2, 5, 1 << 2, seed);
        draws[candidates(&winner)]++;
    }
    for (unsigned set = 0; set < 32; set++) {
        if (__builtin_popcount(set) == 2 && (set & 1 << 2) == 0)
            cr_expect(draws[set] > 880 && draws[set] < 1120, "%u of set %u", draws[set], set);
        else
            cr_expect_eq(draws[set], 0);
    }
}

Test(winner, the_spread_shrinks_to_the_servers_that_are_left)
{
    cr_expect_eq(start(16, 3, 0, 1).count, 3);
    cr_expect_eq(start(2, 2, 1, 1).candidates[0], 1);
    cr_expect_eq(start(2, 2, UINT64_MAX, 1).count, 0);
    cr_expect_eq(start(2, 65, UINT64_MAX, 1).candidates[0], 64);
}

/* Algorithm 1 as the paper prints it keeps a vector of the last replies for each server. */
Test(winner, it_decides_when_a_sliding_window_is_all_hits)
{
    struct crumb_random random = {1};
    for (unsigned run = 0; run < 500; run++) {
        struct crumb_winner winner = start(3, 3, 0, run);
        unsigned windows[3] = {0};
        uint32_t server;
        do {
            server = crumb_random_below(&random, 3);
            bool hit = crumb_random_below(&random, 2) == 1;
            windows[server] = (windows[server] << 1 | hit) & 0xf;
            cr_assert_eq(crumb_winner_note_reply(&winner, server, hit), windows[server] == 0xf);
        } while (windows[server] != 0xf);
        cr_assert_eq(candidates(&winner), 1U << server);
        cr_assert_not(crumb_winner_note_reply(&winner, server, true), "a trial ends once");
    }
}

Test(winner, the_first_candidate_to_sustain_the_bit_rate_wins)
{
    struct crumb_winner winner = start(2, 3, 1, 1);
    cr_expect_not(crumb_winner_note_rate(&winner, 0, 100), "it is no candidate");
    cr_expect_not(crumb_winner_note_rate(&winner, 1, 9.9));
    cr_expect(crumb_winner_note_rate(&winner, 2, 10));
    cr_expect_not(crumb_winner_note_rate(&winner, 1, 100));
    cr_expect_eq(candidates(&winner), 1 << 2);
}

Test(winner, only_a_failed_winner_starts_a_new_trial)
{
    struct crumb_random random = {1};
    struct crumb_winner winner = start(2, 4, 0xc, 1);
    cr_assert(crumb_winner_settle(&winner, 0));
    crumb_winner_replace(&winner, 4, 1 << 1, &random);
    cr_expect_eq(candidates(&winner), 1 << 0);
    crumb_winner_replace(&winner, 4, 0x3, &random);
    cr_expect_eq(candidates(&winner), 0xc);
}

Test(winner, a_candidate_keeps_its_hits_when_another_is_replaced)
{
    struct crumb_winner winner = start(2, 3, 1 << 2, 1);
    for (unsigned i = 0; i < 6; i++)
        crumb_winner_note_reply(&winner, i % 2, true);
    crumb_winner_replace(&winner, 3, 1 << 0, &(struct crumb_random){1});
    cr_expect_not(crumb_winner_note_reply(&winner, 2, true));
    cr_expect(crumb_winner_note_reply(&winner, 1, true));
}
