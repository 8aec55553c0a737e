/* NDNLPv2 through a router: tokens, congestion marks, fragments, and frames that are dropped. */
#include "tests/unit/support/rig.h"

#include <crumb/wire/packet.h>

/* Data named /a of exactly this size. */
static struct wire data_of_size(size_t size)
{
    struct wire data = DATA("/a", .content_bytes = size - 52);
    cr_assert_eq(data.size, size);
    return data;
}

static struct wire piece(struct wire whole, uint64_t first, unsigned index, unsigned count)
{
    size_t size = (whole.size + count - 1) / count;
    return LP(wire_slice(whole, index * size, size), .sequence = first + index, .index = index,
              .count = count);
}

RIG_TEST(envelope, a_token_is_echoed_on_data_hits_and_nacks_and_goes_no_further)
{
    const char *longest = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";
    rig_route(rig, "/a", RIG_UP);
    rig_send(rig, RIG_A, LP(INTEREST("/a", .nonce = 1), .token = "010203040506"));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_B, INTEREST("/a", .nonce = 2));
    rig_send(rig, RIG_UP, LP(DATA("/a"), .token = "ffffffffffff"));
    EXPECT_SENT(rig, RIG_A, LP(DATA("/a"), .token = "010203040506"));
    EXPECT_SENT(rig, RIG_B, DATA("/a"));
    const char *tokens[] = {"07", "0708", longest};
    for (size_t i = 0; i < CRUMB_LENGTH(tokens); i++) {
        rig_send(rig, RIG_C, LP(INTEREST("/a", .nonce = 3), .token = tokens[i]));
        EXPECT_SENT(rig, RIG_C, LP(DATA("/a"), .token = tokens[i]));
        rig_send(rig, RIG_C, LP(INTEREST("/b", .nonce = 3), .token = tokens[i]));
        EXPECT_SENT(rig, RIG_C, LP(INTEREST("/b", .nonce = 3), .token = tokens[i], .nack = 150));
    }
}

RIG_TEST(envelope, a_congestion_mark_is_passed_on_but_not_stored)
{
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, LP(INTEREST("/a", .nonce = 1), .congestion_mark = 1));
    EXPECT_SENT(rig, RIG_UP, LP(INTEREST("/a", .nonce = 1), .congestion_mark = 1));
    rig_send(rig, RIG_UP, LP(DATA("/a"), .congestion_mark = 1));
    EXPECT_SENT(rig, RIG_A, LP(DATA("/a"), .congestion_mark = 1));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 2));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(envelope, padding_and_needless_envelopes_are_not_passed_on)
{
    struct wire padding = wire_hex("000000000000");
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, wire_join(LP(INTEREST("/a", .nonce = 1), .sequence = 9), padding));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    rig_send(rig, RIG_UP, wire_join(DATA("/a"), padding));
    EXPECT_SENT(rig, RIG_A, DATA("/a"));
}

RIG_TEST(envelope, bad_frames_are_counted_and_spare_the_rest_of_their_burst)
{
    rig_route(rig, "/", RIG_UP);
    rig_queue(rig, RIG_A, wire_hex(""));
    rig_queue(rig, RIG_A, wire_hex("0509 0703"));
    rig_queue(rig, RIG_A, INTEREST("/", .nonce = 1, .can_be_prefix = true));
    rig_queue(rig, RIG_A, wire_hex("6400")); /* a keep-alive */
    rig_queue(rig, RIG_A, wire_hex("6404 fd032100"));
    rig_queue(rig, RIG_A, data_of_size(8801));
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    EXPECT_SENT(rig, RIG_UP, INTEREST("/a", .nonce = 1));
    EXPECT_STAT(rig, DROP_MALFORMED, 2);
    EXPECT_STAT(rig, DROP_EMPTY_NAME, 1);
    EXPECT_STAT(rig, DROP_UNKNOWN_FIELD, 1);
    EXPECT_STAT(rig, DROP_OVERSIZED, 1);
}

RIG_TEST(envelope, a_packet_of_8800_bytes_is_passed_on_and_stored)
{
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, "/a", data_of_size(8800));
    rig_send(rig, RIG_APP, LP(INTEREST("/a", .nonce = 1), .token = "010203040506"));
    EXPECT_SENT(rig, RIG_APP, LP(data_of_size(8800), .token = "010203040506"));
}

RIG_TEST(envelope, a_packet_above_the_mtu_is_cut_and_only_its_first_piece_has_the_token)
{
    const uint16_t mtus[] = {CRUMB_MIN_MTU_BYTES, 1400, 8800};
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, "/a", data_of_size(8800));
    for (size_t i = 0; i < CRUMB_LENGTH(mtus); i++) {
        rig->faces[RIG_B].mtu_bytes = mtus[i];
        rig_send(rig, RIG_B, LP(INTEREST("/a", .nonce = 1), .token = "010203040506"));
        struct wire whole = {0};
        uint64_t first = 0;
        for (unsigned index = 0, count = rig_pending(rig, RIG_B); index < count; index++) {
            struct wire frame = rig_take(rig, RIG_B);
            struct crumb_packet packet;
            cr_assert_eq(crumb_parse(wire_bytes(&frame), &packet), CRUMB_OK);
            first = index == 0 ? packet.fragment.sequence : first;
            cr_assert(packet.kind == CRUMB_FRAGMENT && packet.fragment.sequence == first + index);
            cr_assert(packet.fragment.index == index && packet.fragment.count == count);
            cr_assert_eq(packet.envelope.token_size, index == 0 ? 6 : 0);
            whole = wire_join(whole, wire_slice(frame, frame.size - packet.wire.size, SIZE_MAX));
        }
        ASSERT_WIRE(wire_bytes(&whole), data_of_size(8800));
    }
}

RIG_TEST(envelope, fragments_are_joined_in_any_order_and_across_a_sequence_wrap)
{
    const unsigned order[] = {2, 0, 0, 3, 1};
    rig_route(rig, "/", RIG_UP);
    rig_send(rig, RIG_A, INTEREST("/a", .nonce = 1));
    rig_discard(rig);
    for (size_t i = 0; i < CRUMB_LENGTH(order); i++) {
        EXPECT_SILENCE(rig);
        /* Sequence 0 is spelt out here, for LP leaves a zero out. */
        struct wire frame = piece(data_of_size(8800), UINT64_MAX - 2, order[i], 4);
        if (order[i] == 3)
            frame = wire_tlv(
                100, wire_join(wire_hex("5108 0000000000000000"), wire_slice(frame, 4, SIZE_MAX)));
        rig_send(rig, RIG_UP, frame);
    }
    EXPECT_SENT(rig, RIG_A, data_of_size(8800));
    EXPECT_STAT(rig, DROP_BAD_FRAGMENT, 1);
}

RIG_TEST(envelope, the_first_fragment_carries_the_fields_and_faces_do_not_mix)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    rig_send(rig, RIG_A, LP(wire_slice(interest, 0, 7), .sequence = 5, .count = 2, .token = "aa"));
    rig_send(rig, RIG_UP, piece(interest, 5, 1, 2));
    EXPECT_SILENCE(rig);
    rig_send(rig, RIG_A, piece(interest, 5, 1, 2));
    EXPECT_SENT(rig, RIG_A, LP(interest, .token = "aa", .nack = 150));
}

RIG_TEST(envelope, reassembly_is_bounded_in_time_count_and_size)
{
    struct wire interest = INTEREST("/a", .nonce = 1);
    for (uint64_t i = 1; i <= CRUMB_REASSEMBLIES + 3; i++)
        rig_send(rig, RIG_A, piece(interest, 10 * i, 0, 2));
    EXPECT_STAT(rig, DROP_REASSEMBLY_FULL, 3);
    rig_wait(rig, CRUMB_REASSEMBLY_MS * CRUMB_MS);
    EXPECT_STAT(rig, DROP_REASSEMBLY_TIMEOUT, CRUMB_REASSEMBLIES);
    rig_send(rig, RIG_A, piece(interest, 100, 1, 2));

    rig_send(rig, RIG_B, LP(interest, .sequence = 1, .count = CRUMB_MAX_FRAGMENTS + 1));
    rig_send(rig, RIG_B, piece(interest, 7, 0, 2));
    rig_send(rig, RIG_B, piece(interest, 7, 2, 3));
    EXPECT_STAT(rig, DROP_BAD_FRAGMENT, 2);
    rig_send(rig, RIG_C, piece(data_of_size(8801), 1, 0, 2));
    rig_send(rig, RIG_C, piece(data_of_size(8801), 1, 1, 2));
    EXPECT_STAT(rig, DROP_OVERSIZED, 1);
}

RIG_TEST(envelope, damaged_packets_lose_no_buffer_and_no_request)
{
    struct wire walker = wire_hex("01 00 02 00001388 00000000");
    const struct wire samples[] = {
        INTEREST("/a/b", .nonce = 1, .lifetime_ms = 50, .hint = "/h", .hop_limit = "09"),
        LP(INTEREST("/a", .can_be_prefix = true), .token = "0102", .congestion_mark = 1),
        LP(INTEREST("/a/b", .nonce = 1), .nack = 150),
        LP(INTEREST("/a/b", .nonce = 1), .walker = &walker),
        DATA("/a/b", .content_bytes = 4, .freshness_ms = 10),
        piece(DATA("/a/c"), 1, 0, 2),
        piece(DATA("/a/c"), 1, 1, 2),
    };
    struct crumb_random random = {7};
    rig_route(rig, "/", RIG_UP);
    rig_peer(rig, RIG_PEER);
    rig_peer(rig, RIG_PEER2);
    for (unsigned i = 0; i < 20000; i++) {
        struct wire frame = samples[crumb_random_below(&random, CRUMB_LENGTH(samples))];
        for (unsigned left = crumb_random_below(&random, 3); left > 0; left--)
            frame.at[crumb_random_below(&random, (uint32_t)frame.size)] ^=
                1 << crumb_random_below(&random, 8);
        rig_queue(rig, RIG_A + crumb_random_below(&random, RIG_SERVER), frame);
        if (i % 16 == 0)
            rig_wait(rig, crumb_random_below(&random, 20) * CRUMB_MS);
        rig_discard(rig);
    }
    rig_wait(rig, (CRUMB_MAX_INTEREST_LIFETIME_MS + 1) * CRUMB_MS);
    rig_discard(rig);
    EXPECT_STAT(rig, GAUGE_BREADCRUMBS, 0);
    cr_assert_gt(rig_stat(rig, CRUMB_STAT_HITS), 0);
    cr_assert_gt(rig_stat(rig, CRUMB_DROP_MALFORMED), 0);
}
