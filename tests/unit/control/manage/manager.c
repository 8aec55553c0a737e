/* What management does as time passes, on the virtual clock. */
#include "tests/unit/support/rig.h"

#include <crumb/manage/parameters.h>

#define GREETING "/localhop/nfd/crumb/neighbour"

enum { NAME = 7, FACE_ID = 105, EXPIRATION = 109, ORIGIN = 111, URI = 114, ROUTING = 128 };

struct outcome {
    uint64_t status, face_id;
};

static struct outcome command(struct rig *rig, unsigned from, const char *verb, struct wire fields)
{
    struct wire name = wire_join(wire_name(verb), wire_tlv(8, wire_tlv(104, fields)));
    rig_send(rig, from, wire_tlv(5, wire_join(wire_tlv(NAME, name), wire_hex("0a04 01020304"))));
    struct wire frame = rig_take(rig, from);
    struct crumb_packet data;
    struct crumb_bytes text;
    struct crumb_parameters body;
    uint64_t status;
    cr_assert_eq(crumb_parse(wire_bytes(&frame), &data), CRUMB_OK);
    cr_assert(crumb_response_parse(data.data.content, &status, &text, &body));
    return (struct outcome){status, body.face_id};
}

static struct wire prefix(const char *name)
{
    return wire_tlv(NAME, wire_name(name));
}

static uint64_t enroll(struct rig *rig, unsigned from, struct wire fields)
{
    struct outcome outcome = command(rig, from, "/localhop/nfd/rib/register", fields);
    cr_assert_eq(outcome.status, 200);
    return outcome.face_id;
}

static uint64_t create(struct rig *rig, unsigned neighbour)
{
    struct wire uri = {0};
    uri.size = (size_t)snprintf((char *)uri.at, sizeof(uri.at), "udp4://127.0.0.1:%u", neighbour);
    struct outcome outcome =
        command(rig, RIG_APP, "/localhost/nfd/faces/create", wire_tlv(URI, uri));
    cr_assert_eq(outcome.status, 200);
    return outcome.face_id;
}

static void route_to(struct rig *rig, uint64_t face_id, unsigned origin)
{
    enroll(rig, RIG_APP,
           wire_join(prefix("/far"),
                     wire_join(wire_integer(FACE_ID, face_id), wire_integer(ORIGIN, origin))));
}

static void pass_seconds(struct rig *rig, unsigned seconds)
{
    for (unsigned i = 0; i < seconds; i++)
        rig_wait(rig, CRUMB_SECOND);
}

RIG_TEST(manager, a_datagram_face_keeps_its_id_until_it_falls_silent)
{
    rig->faces[RIG_A].flags = CRUMB_FACE_THIS_MACHINE;
    rig->config.registration.idle_ns = 10 * CRUMB_SECOND;
    uint64_t id = enroll(rig, RIG_A, wire_join(prefix("/a"), wire_integer(EXPIRATION, 1000)));
    for (unsigned i = 0; i < 5; i++) {
        pass_seconds(rig, 6);
        rig_send(rig, RIG_A, INTEREST("/nowhere", .nonce = 1 + i));
        rig_discard(rig);
    }
    EXPECT_STAT(rig, GAUGE_REGISTRATIONS, 0);
    cr_assert_eq(enroll(rig, RIG_A, prefix("/a")), id);
    pass_seconds(rig, 11);
    EXPECT_STAT(rig, STAT_FACES_IDLED, 1);
    cr_assert_neq(enroll(rig, RIG_A, prefix("/a")), id);
}

RIG_TEST(manager, a_created_face_and_its_routes_outlast_any_silence)
{
    route_to(rig, create(rig, RIG_UP), ROUTING);
    rig_wait(rig, 86400 * CRUMB_SECOND);
    rig_fetch(rig, "/far/a", DATA("/far/a"));
}

RIG_TEST(manager, an_upstream_of_the_file_loses_only_its_own_routes_when_it_falls_silent)
{
    rig->faces[RIG_UP].flags = CRUMB_FACE_THIS_MACHINE;
    rig_route(rig, "/file", RIG_UP);
    route_to(rig, enroll(rig, RIG_UP, prefix("/own")), ROUTING);
    rig_wait(rig, 601 * CRUMB_SECOND);
    EXPECT_STAT(rig, GAUGE_REGISTRATIONS, 1);
    rig_fetch(rig, "/far/a", DATA("/far/a"));
    rig_fetch(rig, "/file/a", DATA("/file/a"));
}

Test(manager, faces_without_routes_give_way_and_then_the_next_is_refused)
{
    struct rig *rig = rig_create(1);
    const unsigned last = RIG_OTHERS + CRUMB_MAX_REGISTERED_FACES;
    for (unsigned i = RIG_OTHERS; i <= last; i++)
        rig->faces[i].flags = CRUMB_FACE_THIS_MACHINE;
    for (unsigned i = RIG_OTHERS; i < last; i++)
        enroll(rig, i, wire_tlv(NAME, wire_integer(8, i % 64)));
    cr_assert_eq(command(rig, last, "/localhop/nfd/rib/register", prefix("/a")).status, 503);
    EXPECT_STAT(rig, DROP_FACES_FULL, 1);
    command(rig, 64, "/localhop/nfd/rib/unregister", wire_tlv(NAME, wire_integer(8, 0)));
    enroll(rig, last, prefix("/a"));
    rig_free(rig);
}

RIG_TEST(manager, a_neighbour_is_a_peer_only_while_it_greets)
{
    rig->config.neighbours_are_peers = true;
    route_to(rig, create(rig, RIG_PEER), ROUTING);
    route_to(rig, create(rig, RIG_PEER2), ROUTING); /* an NFD, which never greets */
    route_to(rig, create(rig, RIG_UP), 255);        /* no routing daemon's */
    cr_assert(rig_pending(rig, RIG_PEER) == 1 && rig_pending(rig, RIG_PEER2) == 1);
    for (unsigned second = 0; second < 30; second++) {
        for (unsigned from = RIG_UP; from <= RIG_PEER; from++)
            rig_send(rig, from, INTEREST(GREETING, .nonce = 1 + second));
        pass_seconds(rig, 1);
        EXPECT_STAT(rig, GAUGE_NEIGHBOURS, 1);
    }
    cr_assert_geq(rig_pending(rig, RIG_PEER), 30);
    cr_assert_eq(rig_pending(rig, RIG_PEER2), 5); /* after 0, 1, 3, 7 and 15 s */
    cr_assert_eq(rig_pending(rig, RIG_UP), 0);
    pass_seconds(rig, CRUMB_PEER_SILENCE_SECONDS);
    EXPECT_STAT(rig, GAUGE_NEIGHBOURS, 0);
    rig_discard(rig);
}
