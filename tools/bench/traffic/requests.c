#include "requests.h"

#include <crumb/wire/walker.h>

#include <arpa/inet.h>

struct crumb_station crumb_bench_station(unsigned host, const struct crumb_framing *framing)
{
    return (struct crumb_station){
        .mac = {2, [5] = (uint8_t)host},
        .vlan = framing->vlan,
        .ips = {{4, {198, 18, 0, (uint8_t)host}}, {6, {0xfd, [15] = (uint8_t)host}}}};
}

struct crumb_string crumb_bench_address(unsigned host, const struct crumb_framing *framing)
{
    if (framing->kind == CRUMB_FACE_ETHER)
        return crumb_sprintf("ether://02:00:00:00:00:%02x", host);
    return framing->kind == CRUMB_FACE_UDP6 ? crumb_sprintf("udp://[fd00::%x]", host)
                                            : crumb_sprintf("udp://198.18.0.%u", host);
}

void crumb_write_bench_frame(struct crumb_writer *frame, unsigned host,
                             const struct crumb_framing *framing, struct crumb_bytes packet)
{
    const struct crumb_station router = crumb_bench_station(CRUMB_BENCH_ROUTER, framing),
                               sender = crumb_bench_station(host, framing);
    struct crumb_face to = {.port = htons(CRUMB_NDN_PORT), .kind = framing->kind};
    memcpy(to.address, router.ips[framing->kind == CRUMB_FACE_UDP6].bytes, sizeof(to.address));
    memcpy(to.next_hop, router.mac, sizeof(to.next_hop));
    crumb_write_frame_headers(frame, &sender, &to, packet.size, crumb_checksum(packet), 0);
    if (framing->kind == CRUMB_FACE_UDP4)
        memset(frame->at + frame->size - 2, 0, 2);
    crumb_write_bytes(frame, packet);
}

void crumb_write_bench_request(struct crumb_writer *frame, const struct crumb_traffic *traffic,
                               const struct crumb_framing *framing, bool walker)
{
    uint8_t field_bytes[CRUMB_MAX_WALKER_BYTES], packet_bytes[CRUMB_MAX_ENVELOPE_BYTES];
    struct crumb_writer field = crumb_writer_on(field_bytes, sizeof(field_bytes));
    struct crumb_writer packet = crumb_writer_on(packet_bytes, sizeof(packet_bytes));
    if (walker) {
        const struct crumb_search_config search = {.kind = CRUMB_SEARCH_WALK, .hops = 3};
        struct crumb_walker state;
        crumb_walker_start(&state, &search);
        state.time_left_us = CRUMB_SECOND / CRUMB_US;
        crumb_walker_write(&field, &state);
    }
    const struct crumb_envelope envelope = {.token = (const uint8_t *)"a-user",
                                            .token_size =
                                                framing->token ? CRUMB_BENCH_TOKEN_BYTES : 0,
                                            .walker = field.at,
                                            .walker_size = (uint16_t)field.size};
    crumb_write_envelope(&packet, &envelope, NULL, traffic->interest_size);
    crumb_write_bytes(&packet, (struct crumb_bytes){traffic->interest, traffic->interest_size});
    crumb_write_bench_frame(frame, walker ? CRUMB_BENCH_FIRST_PEER : CRUMB_BENCH_USER, framing,
                            crumb_written(&packet));
}
