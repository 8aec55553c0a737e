#include "requests.h"

#include <crumb/wire/walker.h>

#include <arpa/inet.h>
#include <stdio.h>

struct crumb_station crumb_bench_station(unsigned host)
{
    return (struct crumb_station){.mac = {2, [5] = (uint8_t)host},
                                  .ips = {{4, {198, 18, 0, (uint8_t)host}}}};
}

struct crumb_address crumb_bench_address(unsigned host)
{
    struct crumb_address address = {
        .scheme = CRUMB_UDP, .ip = crumb_bench_station(host).ips[0], .port = CRUMB_NDN_PORT};
    snprintf(address.text, sizeof(address.text), "udp://%s", crumb_ip_format(&address.ip).text);
    return address;
}

void crumb_write_bench_request(struct crumb_writer *frame, const struct crumb_traffic *traffic,
                               bool walker)
{
    uint8_t field_bytes[CRUMB_MAX_WALKER_BYTES], envelope_bytes[CRUMB_MAX_ENVELOPE_BYTES];
    struct crumb_writer field = crumb_writer_on(field_bytes, sizeof(field_bytes));
    struct crumb_writer envelope = crumb_writer_on(envelope_bytes, sizeof(envelope_bytes));
    if (walker) {
        const struct crumb_search_config search = {.kind = CRUMB_SEARCH_WALK, .hops = 3};
        struct crumb_walker state;
        crumb_walker_start(&state, &search);
        state.time_left_us = CRUMB_SECOND / CRUMB_US;
        crumb_walker_write(&field, &state);
        crumb_write_envelope(
            &envelope, &(struct crumb_envelope){.walker = field.at, .walker_size = field.size},
            NULL, sizeof(traffic->interest));
    }
    const struct crumb_station router = crumb_bench_station(CRUMB_BENCH_ROUTER);
    const struct crumb_station sender =
        crumb_bench_station(walker ? CRUMB_BENCH_FIRST_PEER : CRUMB_BENCH_USER);
    struct crumb_face to = {.port = htons(CRUMB_NDN_PORT), .kind = CRUMB_FACE_UDP4};
    memcpy(to.address, router.ips[0].bytes, sizeof(to.address));
    memcpy(to.next_hop, router.mac, sizeof(to.next_hop));
    crumb_write_frame_headers(frame, &sender, &to, envelope.size + sizeof(traffic->interest), 0, 0);
    memset(frame->at + frame->size - 2, 0, 2);
    crumb_write_bytes(frame, crumb_written(&envelope));
    crumb_write_bytes(frame, (struct crumb_bytes){traffic->interest, sizeof(traffic->interest)});
}
