/* The parser and the encoders, against bytes that follow the packet specification. */
#include "tests/unit/support/wire.h"

#include <crumb/wire/packet.h>

#include <criterion/criterion.h>

#include <stdlib.h>

#define NAME_A "0703080161 "
/* The ParametersSha256DigestComponent of empty parameters. */
#define EMPTY_DIGEST "0220 33b67cb5385ceddad93d0ee960679041613bed34b8b4a5e6362fe7539ba2d3ce"
#define SIGNATURE " 16031b0100 1700"
#define FRAGMENT_A " 5007 0505 " NAME_A

/* From a block of the frame's own size, so that a sanitizer sees any read past its end. */
static enum crumb_stat verdict_on(struct wire frame)
{
    uint8_t *block = malloc(frame.size + 1);
    assert(block != NULL);
    memcpy(block + 1, frame.at, frame.size);
    struct crumb_packet packet;
    enum crumb_stat verdict = crumb_parse((struct crumb_bytes){block + 1, frame.size}, &packet);
    free(block);
    return verdict;
}

static struct crumb_packet parsed(struct crumb_bytes frame)
{
    struct crumb_packet packet;
    cr_assert_eq(crumb_parse(frame, &packet), CRUMB_OK);
    return packet;
}

Test(parse, each_frame_gets_the_verdict_of_the_specification)
{
    static const struct {
        unsigned type;
        enum crumb_stat verdict;
        const char *value, *what;
    } cases[] = {
        {5, CRUMB_OK, NAME_A, "a name alone"},
        {5, CRUMB_OK, "0702 0800", "an empty component"},
        {5, CRUMB_OK, "0704 fdffff00", "the highest component type"},
        {5, CRUMB_OK, NAME_A "2000", "an unknown even type above 31"},
        {5, CRUMB_OK, NAME_A "220101 220102", "a second HopLimit, which is even"},
        {5, CRUMB_OK, "0722" EMPTY_DIGEST "2400", "parameters with their digest"},
        {5, CRUMB_DROP_MALFORMED, "0722" EMPTY_DIGEST "240100", "parameters with another digest"},
        {5, CRUMB_DROP_MALFORMED, "0744" EMPTY_DIGEST EMPTY_DIGEST "2400", "two such digests"},
        {5, CRUMB_DROP_MALFORMED, "0722" EMPTY_DIGEST, "such a digest with no parameters"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "2400", "parameters with no digest"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "2300", "an unknown odd type"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "1000", "an unknown even type below 32"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "1200 2100", "CanBePrefix out of order"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "0a0401020304 0a0401020304", "two nonces"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "0a03010203", "a short nonce"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "0c03000001", "an integer of three bytes"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "22020001", "a long HopLimit"},
        {5, CRUMB_DROP_MALFORMED, NAME_A "1e00", "a hint with no name"},
        {5, CRUMB_DROP_MALFORMED, "0a0401020304" NAME_A, "a name that is not first"},
        {5, CRUMB_DROP_MALFORMED, "07fd0003 080161", "a length that is not shortest"},
        {5, CRUMB_DROP_MALFORMED, "fd000703 080161", "a type that is not shortest"},
        {5, CRUMB_DROP_MALFORMED, "07ff0000000000000003 080161", "a length of nine bytes"},
        {5, CRUMB_DROP_MALFORMED, "07feffffffff 080161", "a length past the end"},
        {5, CRUMB_DROP_MALFORMED, "0703 080261 0c0101", "a component past its name"},
        {5, CRUMB_DROP_MALFORMED, "0703 000161", "component type 0"},
        {5, CRUMB_DROP_MALFORMED, "0706 fe0001000000", "component type 65536"},
        {5, CRUMB_DROP_MALFORMED, "0703 010161", "a short digest"},
        {5, CRUMB_DROP_EMPTY_NAME, "0700", "no component"},
        {6, CRUMB_OK, NAME_A SIGNATURE, "Data with no content"},
        {6, CRUMB_OK, "0700" SIGNATURE, "Data with an empty name"},
        {6, CRUMB_OK, NAME_A "fc00" SIGNATURE, "Data with an unknown even type"},
        {6, CRUMB_OK, NAME_A "160a 1b0103 1c05" NAME_A "1700", "a KeyLocator"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1600 1700", "no SignatureType"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1606 1b0100 1b0100 1700", "two SignatureTypes"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1606 1b0400010000 1700", "SignatureType 65536"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1605 1c00 1b0100 1700", "a KeyLocator that is first"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1609 1b0103 1c04 07020000 1700", "a bad key name"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1605 1b0100 2300 1700", "an odd type in SignatureInfo"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "140a 18080000000100000000" SIGNATURE,
         "a huge ContentType"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1500", "Data with no signature"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1500 1400" SIGNATURE, "MetaInfo after Content"},
        {6, CRUMB_DROP_MALFORMED, NAME_A "1402 1900" SIGNATURE, "an empty FreshnessPeriod"},
        {9, CRUMB_DROP_MALFORMED, NAME_A SIGNATURE, "another kind of packet"},
        {100, CRUMB_OK, "", "a keep-alive"},
        {100, CRUMB_OK, "fd03bc00" FRAGMENT_A, "field 956"},
        {100, CRUMB_DROP_UNKNOWN_FIELD, "fd03c000" FRAGMENT_A, "field 960"},
        {100, CRUMB_DROP_UNKNOWN_FIELD, "fd031c00" FRAGMENT_A, "field 796"},
        {100, CRUMB_DROP_UNKNOWN_FIELD, "fd03ba00" FRAGMENT_A, "field 954"},
        {100, CRUMB_DROP_MALFORMED, "fd032000 620101" FRAGMENT_A, "fields that descend"},
        {100, CRUMB_DROP_MALFORMED, FRAGMENT_A "620101", "a field after Fragment"},
        {100, CRUMB_DROP_MALFORMED, "6200" FRAGMENT_A, "an empty token"},
        {100, CRUMB_DROP_MALFORMED, "5002 6400", "an LpPacket in an LpPacket"},
        {100, CRUMB_DROP_MALFORMED, "fd032000 500e 060c" NAME_A SIGNATURE, "a Nack of Data"},
        {100, CRUMB_DROP_BAD_FRAGMENT, "530102" FRAGMENT_A, "a fragment with no Sequence"},
        {100, CRUMB_DROP_BAD_FRAGMENT, "510101 530100" FRAGMENT_A, "FragCount 0"},
        {100, CRUMB_DROP_BAD_FRAGMENT, "510101 520102 530102" FRAGMENT_A, "index past the count"},
        {100, CRUMB_DROP_BAD_FRAGMENT, "510101 53080000000100000002" FRAGMENT_A, "a huge count"},
    };
    for (size_t i = 0; i < CRUMB_LENGTH(cases); i++)
        cr_expect_eq(verdict_on(wire_tlv(cases[i].type, wire_hex(cases[i].value))),
                     cases[i].verdict, "%s", cases[i].what);
}

Test(parse, every_element_of_an_interest_is_found)
{
    struct wire frame =
        wire_hex("051d" NAME_A "2100 1200 1e05 0703080168 0a0401020304 0c0203e8 220109");
    struct crumb_packet packet = parsed(wire_bytes(&frame));
    const struct crumb_interest *interest = &packet.interest;
    cr_assert(packet.kind == CRUMB_INTEREST && interest->can_be_prefix && interest->must_be_fresh);
    cr_assert(interest->lifetime_ms == 1000 && *interest->hop_limit == 9);
    cr_assert_arr_eq(interest->nonce, "\1\2\3\4", 4);
    ASSERT_WIRE(packet.name, wire_name("/a"));
    ASSERT_WIRE(interest->hint, wire_hex("0703080168"));
}

Test(parse, a_lifetime_past_the_bound_is_cut_to_it)
{
    struct wire frame = wire_hex("050f" NAME_A "0c08 0000000100000001");
    cr_assert_eq(parsed(wire_bytes(&frame)).interest.lifetime_ms, CRUMB_MAX_INTEREST_LIFETIME_MS);
}

Test(parse, every_element_of_data_is_found)
{
    struct wire frame = wire_hex("061d" NAME_A "140b 180102 190164 1a03320107 15026869" SIGNATURE);
    struct crumb_packet packet = parsed(wire_bytes(&frame));
    cr_assert(packet.kind == CRUMB_DATA && packet.data.content_type == 2);
    cr_assert_eq(packet.data.freshness_ms, 100);
    ASSERT_WIRE(packet.data.final_block, wire_hex("320107"));
    ASSERT_WIRE(packet.data.content, wire_hex("6869"));
}

Test(parse, a_packet_that_is_cut_anywhere_is_malformed)
{
    struct wire frame = LP(DATA("/a/b", .content_bytes = 300), .token = "0102");
    cr_assert_eq(verdict_on(frame), CRUMB_OK);
    for (size_t size = 0; size < frame.size; size++)
        cr_assert_eq(verdict_on(wire_slice(frame, 0, size)), CRUMB_DROP_MALFORMED);
}

Test(parse, a_digest_signature_fails_once_a_byte_changes)
{
    struct wire frame = DATA("/a", .content_bytes = 9);
    struct crumb_packet packet = parsed(wire_bytes(&frame));
    cr_assert(crumb_data_is_digest_signed(&packet) && crumb_data_digest_holds(&packet));
    frame.at[12] ^= 1;
    cr_assert_not(crumb_data_digest_holds(&packet));
}

Test(encode, integers_and_lengths_take_their_shortest_form)
{
    const uint64_t integers[] = {0, 255, 256, 65535, 65536, UINT64_C(1) << 32};
    uint8_t bytes[64];
    struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
    for (size_t i = 0; i < CRUMB_LENGTH(integers); i++)
        crumb_write_integer(&writer, 12, integers[i]);
    crumb_write_header(&writer, 252, 253);
    crumb_write_header(&writer, 65535, 65536);
    ASSERT_WIRE(crumb_written(&writer),
                wire_hex("0c0100 0c01ff 0c020100 0c02ffff 0c0400010000 0c080000000100000000"
                         "fc fd00fd fdffff fe00010000"));
}

Test(encode, an_interest_has_its_elements_in_order)
{
    uint8_t bytes[64];
    struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
    crumb_write_interest(&writer, &(struct crumb_interest_spec){WIRE_BYTES(wire_name("/a")),
                                                                0x07070707, 1000, true, true});
    ASSERT_WIRE(crumb_written(&writer), wire_hex("0513" NAME_A "2100 1200 0a0407070707 0c0203e8"));
}

Test(encode, data_fits_exactly_its_size_on_both_sides_of_a_length_step)
{
    for (size_t size = 180; size < 270; size++) {
        struct wire expected = DATA("/a", .content_bytes = size, .freshness_ms = 300), out = {0};
        struct crumb_packet packet = parsed(wire_bytes(&expected));
        struct crumb_data_spec spec = {packet.name, packet.data.content, .freshness_ms = 300};
        struct crumb_writer writer = crumb_writer_on(out.at, expected.size - 1);
        crumb_write_data(&writer, &spec);
        cr_assert(writer.overflowed && out.at[expected.size - 1] == 0);
        writer = crumb_writer_on(out.at, expected.size);
        crumb_write_data(&writer, &spec);
        ASSERT_WIRE(crumb_written(&writer), expected);
    }
}
