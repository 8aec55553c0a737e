/* The parser of usual Interests must let through exactly what the general parser would. */
#include "tests/unit/support/rig.h"

#include <crumb/wire/packet.h>

#define NAME "/a/name/of/some/length"

static bool deserves_the_data(struct wire frame)
{
    struct crumb_packet packet;
    return crumb_parse(WIRE_BYTES(frame), &packet) == CRUMB_OK && packet.kind == CRUMB_INTEREST &&
           crumb_bytes_equal(packet.name, WIRE_BYTES(wire_name(NAME))) &&
           packet.interest.digest == NULL &&
           (packet.interest.hop_limit == NULL || *packet.interest.hop_limit > 0);
}

static unsigned check(struct rig *rig, struct wire frame)
{
    uint64_t hits = rig_stat(rig, CRUMB_STAT_HITS);
    rig_send(rig, RIG_B, frame);
    rig_discard(rig);
    hits = rig_stat(rig, CRUMB_STAT_HITS) - hits;
    cr_assert_eq(hits, deserves_the_data(frame));
    return (unsigned)hits;
}

Test(hit, a_damaged_interest_is_answered_only_if_it_still_asks_for_the_name)
{
    struct rig *rig = rig_create(1);
    rig_route(rig, "/", RIG_UP);
    rig_fetch(rig, NAME, DATA(NAME, .freshness_ms = 100000));
    const struct wire full = INTEREST(NAME, .nonce = 1, .lifetime_ms = 1000, .can_be_prefix = true,
                                      .must_be_fresh = true, .hop_limit = "01");
    const struct wire forms[] = {INTEREST(NAME, .nonce = 1), full, LP(full, .token = "010203")};
    unsigned hits = 0, frames = 0;
    for (size_t form = 0; form < CRUMB_LENGTH(forms); form++) {
        for (size_t at = 0; at < forms[form].size; at++) {
            const uint8_t was = forms[form].at[at];
            const uint8_t values[] = {0, 1, 3, was - 1, was + 1, was + 2, 33, 253, 255};
            for (size_t i = 0; i < CRUMB_LENGTH(values); i++, frames++) {
                struct wire frame = forms[form];
                frame.at[at] = values[i];
                hits += check(rig, frame);
            }
            cr_assert_eq(check(rig, wire_slice(forms[form], 0, at + 1)),
                         at + 1 == forms[form].size);
        }
    }
    cr_assert(hits > 100 && hits < frames / 2, "%u of %u", hits, frames);
    rig_free(rig);
}
