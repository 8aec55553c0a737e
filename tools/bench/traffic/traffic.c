#include "traffic.h"

#include <crumb/study/workload/zipf.h>

#include <stdlib.h>

#define DRAWS_PER_NAME 8
#define LEAST_DRAWS (1 << 16)

void crumb_traffic_init(struct crumb_traffic *traffic, size_t payload_bytes)
{
    crumb_traffic_init_names(traffic, payload_bytes, CRUMB_BENCH_NAME_BYTES, 1);
}

static unsigned route_bits(uint32_t routes)
{
    return routes > 1 ? 32 - (unsigned)__builtin_clz(routes - 1) : 0;
}

void crumb_traffic_init_names(struct crumb_traffic *traffic, size_t payload_bytes,
                              size_t name_bytes, uint32_t routes)
{
    uint8_t name[CRUMB_BENCH_MOST_NAME_BYTES] = "\x08\x05"
                                                "bench\x08\x0d"
                                                "crumb-objects\x08";
    name[CRUMB_BENCH_PREFIX_BYTES + 1] = (uint8_t)(name_bytes - CRUMB_BENCH_PREFIX_BYTES - 2);
    traffic->route_mask = (uint16_t)((1U << route_bits(routes)) - 1);
    traffic->route_before_id =
        (uint16_t)(name_bytes - sizeof(uint64_t) - CRUMB_BENCH_PREFIX_BYTES + 2);
    struct crumb_bytes components = {name, name_bytes};
    struct crumb_writer interest = crumb_writer_on(traffic->interest, sizeof(traffic->interest));
    crumb_write_interest(&interest, &(struct crumb_interest_spec){.name = components});
    traffic->interest_size = (uint16_t)interest.size;

    uint8_t content[CRUMB_BENCH_MOST_PAYLOAD] = {0};
    for (size_t i = 0; i + sizeof(uint64_t) < payload_bytes; i++)
        content[i] = (uint8_t)crumb_mix(i);
    struct crumb_writer data = crumb_writer_on(traffic->data, sizeof(traffic->data));
    crumb_write_data(
        &data, &(struct crumb_data_spec){.name = components, .content = {content, payload_bytes}});

    struct crumb_packet packet;
    crumb_parse(crumb_written(&data), &packet);
    traffic->data_size = (uint16_t)data.size;
    traffic->data_id_at = (uint16_t)(packet.name.at + name_bytes - sizeof(uint64_t) - data.at);
    traffic->data_proof_at =
        (uint16_t)(packet.data.content.at + payload_bytes - sizeof(uint64_t) - data.at);
}

bool crumb_traffic_is_exact(const struct crumb_traffic *traffic, struct crumb_bytes reply)
{
    uint8_t expected[CRUMB_MAX_PACKET_BYTES];
    uint64_t id;
    if (!crumb_traffic_is_right(traffic, reply, &id))
        return false;
    crumb_traffic_write_data(traffic, expected, id);
    return memcmp(expected, reply.at, reply.size) == 0;
}

bool crumb_traffic_read_interest(const struct crumb_traffic *traffic, struct crumb_bytes frame,
                                 struct crumb_packet *packet, uint64_t *id)
{
    struct crumb_bytes stem = {traffic->interest + 4, CRUMB_BENCH_NAME_BYTES - sizeof(*id)};
    if (crumb_parse(frame, packet) != CRUMB_OK || packet->kind != CRUMB_INTEREST ||
        packet->name.size != CRUMB_BENCH_NAME_BYTES || !crumb_bytes_start_with(packet->name, stem))
        return false;
    *id = crumb_load64(packet->name.at + stem.size);
    return true;
}

bool crumb_sequence_draw(struct crumb_sequence *sequence, uint32_t names, double zipf, double hot,
                         struct crumb_error *error)
{
    struct crumb_zipf popularity;
    if (!crumb_zipf_init(&popularity, names, zipf, error))
        return false;
    size_t draws = CRUMB_MAX((size_t)names * DRAWS_PER_NAME, LEAST_DRAWS);
    sequence->count = draws / CRUMB_BURST * CRUMB_BURST;
    sequence->ids = malloc(sequence->count * sizeof(*sequence->ids));
    struct crumb_random random = {1};
    for (size_t i = 0; sequence->ids != NULL && i < sequence->count; i++) {
        bool is_hot = hot > 0 && crumb_random_unit(&random) < hot;
        sequence->ids[i] = is_hot ? 0 : crumb_zipf_draw(&popularity, &random);
    }
    crumb_zipf_free(&popularity);
    return sequence->ids != NULL ||
           crumb_fail(error, "no memory for %zu requests; lower --names", sequence->count);
}

void crumb_sequence_spread(struct crumb_sequence *sequence, uint32_t routes)
{
    for (size_t i = 0; routes > 1 && i < sequence->count; i++)
        sequence->ids[i] =
            sequence->ids[i] / routes << route_bits(routes) | sequence->ids[i] % routes;
}

void crumb_sequence_free(struct crumb_sequence *sequence)
{
    free(sequence->ids);
    sequence->ids = NULL;
}
