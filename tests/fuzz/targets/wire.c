/* The parsers of NDN's wire formats, one at a time. */
#include "tests/fuzz/fuzz.h"
#include "tools/content/client/content.h"

#include <crumb/face/reassembly.h>
#include <crumb/face/stream/connection.h>
#include <crumb/manage/announcement.h>
#include <crumb/manage/command.h>
#include <crumb/wire/name.h>
#include <crumb/wire/usual.h>
#include <crumb/wire/walker.h>

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define FRAME_BYTES (CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES)

/* As text a name is harmless, and reads back as itself. */
static void check_name(struct crumb_bytes name)
{
    static char text[4 * CRUMB_MAX_PACKET_BYTES + 8];
    FUZZ_CHECK(crumb_name_is_valid(name));
    crumb_name_format(name, text, sizeof(text));
    for (const char *at = text; *at != '\0'; at++)
        FUZZ_CHECK(*at > ' ' && *at <= '~' && strchr("\"<>\\", *at) == NULL);
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer again = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_error error;
    FUZZ_CHECK(crumb_name_parse(text, &again, &error));
    FUZZ_CHECK(crumb_bytes_equal(crumb_written(&again), name));

    uint64_t number;
    crumb_name_pop_number(&name, CRUMB_TLV_SEGMENT, &number);
    crumb_name_pop_keyword(&name, CRUMB_METADATA_KEYWORD);
    FUZZ_CHECK(crumb_name_is_valid(name) && strlen(crumb_name_format(name, text, 16)) < 16);
}

static void check_interest(const struct crumb_packet *packet)
{
    const struct crumb_interest *interest = &packet->interest;
    FUZZ_CHECK(fuzz_inside(packet->wire, interest->hint.at, interest->hint.size) &&
               fuzz_inside(packet->wire, interest->digest, CRUMB_DIGEST_BYTES) &&
               fuzz_inside(packet->wire, interest->nonce, 4) &&
               fuzz_inside(packet->wire, interest->hop_limit, 1));
    FUZZ_CHECK(interest->lifetime_ms <= CRUMB_MAX_INTEREST_LIFETIME_MS);
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_packet again;
    struct crumb_interest_changes changes = crumb_no_changes(interest);
    changes.nonce = 7;
    changes.without_hint = packet->wire.size % 2 != 0;
    changes.lifetime_ms = packet->wire.size % 3 * 1000;
    changes.hop_limit = (int)(packet->wire.size % 5) - 1;
    crumb_write_changed(&writer, packet, &changes);
    FUZZ_CHECK(writer.overflowed ||
               (crumb_parse(crumb_written(&writer), &again) == CRUMB_OK &&
                crumb_no_changes(&again.interest).nonce == 7 &&
                crumb_no_changes(&again.interest).hop_limit == changes.hop_limit &&
                crumb_bytes_equal(again.name, packet->name)));
}

static void check_data(const struct crumb_packet *packet)
{
    const struct crumb_data *data = &packet->data;
    FUZZ_CHECK(fuzz_inside(packet->wire, data->content.at, data->content.size) &&
               fuzz_inside(packet->wire, data->final_block.at, data->final_block.size));
    if (crumb_data_is_digest_signed(packet))
        crumb_data_digest_holds(packet);
}

/* What Crumb takes in it can send on, and the next router reads the same. */
static void check_sent_on(const struct crumb_packet *packet)
{
    uint8_t bytes[FRAME_BYTES];
    struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
    const struct crumb_envelope *envelope = &packet->envelope;
    struct crumb_packet again;
    crumb_write_envelope(&writer, envelope, NULL, packet->wire.size);
    crumb_write_bytes(&writer, packet->wire);
    FUZZ_CHECK(!writer.overflowed && crumb_parse(crumb_written(&writer), &again) == CRUMB_OK);
    FUZZ_CHECK(again.kind == packet->kind && crumb_bytes_equal(again.wire, packet->wire));
    FUZZ_CHECK(again.envelope.nack == envelope->nack &&
               again.envelope.walker_size == envelope->walker_size &&
               again.envelope.token_size == envelope->token_size);
}

/* What the parser of usual Interests accepts, the general one reads alike. */
static void check_usual(struct crumb_bytes input)
{
    struct crumb_packet usual, general;
    if (!crumb_parse_usual_interest(input, &usual))
        return;
    FUZZ_CHECK(crumb_parse(input, &general) == CRUMB_OK && general.kind == usual.kind);
    const struct crumb_interest *a = &usual.interest, *b = &general.interest;
    FUZZ_CHECK(usual.wire.at == general.wire.at && usual.wire.size == general.wire.size &&
               usual.name.at == general.name.at && usual.name.size == general.name.size &&
               usual.envelope.token == general.envelope.token &&
               usual.envelope.token_size == general.envelope.token_size);
    FUZZ_CHECK(a->nonce == b->nonce && a->hop_limit == b->hop_limit &&
               a->lifetime_ms == b->lifetime_ms && a->digest == b->digest &&
               a->can_be_prefix == b->can_be_prefix && a->must_be_fresh == b->must_be_fresh &&
               b->hint.size == 0 && !b->has_parameters);
}

void fuzz_packet(struct crumb_bytes input)
{
    struct crumb_packet packet;
    check_usual(input);
    if (crumb_parse(input, &packet) != CRUMB_OK || packet.kind == CRUMB_KEEP_ALIVE)
        return;
    FUZZ_CHECK(fuzz_inside(input, packet.wire.at, packet.wire.size));
    if (packet.kind == CRUMB_FRAGMENT) {
        FUZZ_CHECK(packet.fragment.index < packet.fragment.count &&
                   packet.fragment.count <= CRUMB_MAX_FRAGMENTS);
        return;
    }
    FUZZ_CHECK(packet.wire.size <= CRUMB_MAX_PACKET_BYTES);
    check_name(packet.name);
    if (packet.kind == CRUMB_DATA)
        check_data(&packet);
    else
        check_interest(&packet);
    check_sent_on(&packet);
}

/* The choices are the sender and the time that has passed. */
void fuzz_fragments(struct crumb_bytes input)
{
    static struct crumb_reassembly *reassembly;
    reassembly = reassembly != NULL ? reassembly : crumb_reassembly_create();
    struct crumb_stats stats = {0};
    uint64_t now_ns = 1;
    for (struct fuzz_record record = {0}; fuzz_next(&input, &record);) {
        struct crumb_face face = {.port = record.choices & 3};
        struct crumb_packet packet;
        uint8_t bytes[FRAME_BYTES];
        struct crumb_writer whole = crumb_writer_on(bytes, sizeof(bytes));
        now_ns += 10 * CRUMB_MS * (record.choices >> 2);
        if (crumb_parse(record.bytes, &packet) != CRUMB_OK || packet.kind != CRUMB_FRAGMENT ||
            !crumb_reassemble(reassembly, &face, &packet, now_ns, &whole, &stats))
            continue;
        FUZZ_CHECK(!whole.overflowed);
        FUZZ_CHECK(crumb_parse(crumb_written(&whole), &packet) != CRUMB_OK ||
                   packet.kind != CRUMB_FRAGMENT);
        fuzz_packet(crumb_written(&whole));
    }
    crumb_reassembly_expire(reassembly, CRUMB_NEVER, &stats);
    FUZZ_CHECK(reassembly->active == 0);
}

/* However the bytes are cut on their way, the same packets come out. The first sets the cut. */
void fuzz_stream(struct crumb_bytes input)
{
    static struct crumb_connection *connection;
    static int ends[2];
    if (connection == NULL) {
        FUZZ_CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
        connection = crumb_connection_create(ends[0]);
    }
    if (input.size == 0)
        return;
    connection->input_start = connection->input_end = 0;
    size_t step = 1 + input.at[0] + input.size / 32;
    struct crumb_bytes uncut = {input.at + 1, input.size - 1};
    struct crumb_bytes packet, expected;
    enum crumb_cut cut = CRUMB_CUT_PARTIAL;
    for (size_t at = 1; at < input.size && cut == CRUMB_CUT_PARTIAL; at += step) {
        FUZZ_CHECK(write(ends[1], input.at + at, CRUMB_MIN(step, input.size - at)) > 0);
        FUZZ_CHECK(crumb_connection_read(connection));
        while ((cut = crumb_connection_next(connection, &packet)) == CRUMB_CUT_PACKET) {
            FUZZ_CHECK(crumb_stream_cut(uncut, &expected) == CRUMB_CUT_PACKET);
            FUZZ_CHECK(crumb_bytes_equal(packet, expected) && packet.size <= FRAME_BYTES);
            uncut = (struct crumb_bytes){uncut.at + packet.size, uncut.size - packet.size};
        }
    }
    FUZZ_CHECK(crumb_stream_cut(uncut, &expected) == cut);
}

/* Any walk that parses comes to an end, and is one that parses at every peer on the way. */
void fuzz_walker(struct crumb_bytes input)
{
    static const uint32_t peers[] = {1, 3, 5, 7, 9};
    struct crumb_walker walker;
    struct crumb_random random = {1};
    if (!crumb_walker_parse(input, &walker) || walker.step != CRUMB_STEP_WALK)
        return;
    for (unsigned hops = 0;
         crumb_walker_jump(&walker, peers, CRUMB_LENGTH(peers), &random) != CRUMB_WALK_ENDS;
         hops++) {
        uint8_t bytes[CRUMB_MAX_WALKER_BYTES];
        struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
        crumb_walker_write(&writer, &walker);
        FUZZ_CHECK(hops < CRUMB_MAX_HOPS && !writer.overflowed);
        FUZZ_CHECK(crumb_walker_parse(crumb_written(&writer), &walker));
    }
}

/* The bytes as the content of a response, as rib/announce, and as the name of a command. */
void fuzz_command(struct crumb_bytes input)
{
    struct crumb_bytes text = {0};
    if (crumb_command_status(input, &text) != 0 && text.size > 0)
        FUZZ_CHECK(fuzz_inside(input, text.at, text.size));
    struct crumb_announcement announcement;
    if (crumb_announcement_parse(input, &announcement))
        FUZZ_CHECK(fuzz_inside(input, announcement.prefix.at, announcement.prefix.size) &&
                   crumb_name_is_valid(announcement.prefix));
    struct crumb_parameters asked, echoed;
    if (input.size == 0 || !crumb_name_is_valid(input) ||
        !crumb_parameters_parse(crumb_request_name_split(input).argument, &asked))
        return;
    uint8_t bytes[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer writer = crumb_writer_on(bytes, sizeof(bytes));
    struct crumb_packet response;
    uint64_t status;
    crumb_response_write(&writer, input, CRUMB_STATUS_OK, "OK", &asked);
    FUZZ_CHECK(writer.overflowed ||
               (crumb_parse(crumb_written(&writer), &response) == CRUMB_OK &&
                crumb_response_parse(response.data.content, &status, &text, &echoed) &&
                echoed.present == asked.present && echoed.cost == asked.cost &&
                crumb_bytes_equal(echoed.name, asked.name) &&
                crumb_bytes_equal(echoed.strategy, asked.strategy)));
}
