#include <crumb/face/port/frame/template.h>

static void take_blocks(crumb_block blocks[3], const uint8_t *frame, size_t header_size)
{
    blocks[0] = crumb_load_block(frame);
    blocks[1] = crumb_load_block(frame + header_size - 32);
    blocks[2] = crumb_load_block(frame + header_size - 16);
}

static void prepare_to_send(struct crumb_template *template, const struct crumb_station *station)
{
    uint8_t frame[sizeof(template->headers)];
    struct crumb_writer writer = crumb_writer_on(frame, sizeof(frame));
    crumb_write_frame_headers(&writer, station, &template->face, 0, 0, 0);
    take_blocks(template->headers, frame, template->header_bytes);
    const uint8_t *ip = frame + template->header_bytes - CRUMB_PLAIN_BYTES;
    uint32_t source_sum = crumb_checksum((struct crumb_bytes){ip + 12, 4});
    template->ip_sum = source_sum + crumb_load16(ip) + crumb_load16(ip + 8);
    template->udp_sum = source_sum + RTE_BE16(IPPROTO_UDP) + crumb_load16(ip + 20);
}

static void prepare_to_receive(struct crumb_template *template, const struct crumb_station *station)
{
    /* A frame that is sent to this station, and the bits of it that every such frame has. */
    uint8_t values[sizeof(template->headers)], bits[sizeof(values)] = {0};
    struct crumb_face own = {.kind = CRUMB_FACE_UDP4, .port = RTE_BE16(CRUMB_NDN_PORT)};
    memcpy(own.address, station->ips[0].bytes, sizeof(own.address));
    memcpy(own.next_hop, station->mac, CRUMB_MAC_BYTES);
    struct crumb_writer writer = crumb_writer_on(values, sizeof(values));
    crumb_write_frame_headers(&writer, &(struct crumb_station){.vlan = station->vlan}, &own, 0, 0,
                              0);

    uint8_t *ip = bits + template->header_bytes - CRUMB_PLAIN_BYTES;
    memset(bits, 0xff, CRUMB_MAC_BYTES);
    bits[CRUMB_MAC_BYTES] = 1; /* the sender is no group */
    memset(bits + 2 * CRUMB_MAC_BYTES, 0xff, crumb_ether_bytes(station) - 2 * CRUMB_MAC_BYTES);
    if (station->vlan != 0)
        bits[CRUMB_ETHER_BYTES] = 0x0f;      /* any priority */
    ip[0] = 0xff;                            /* version and header length */
    crumb_store16(ip + 6, RTE_BE16(0x3fff)); /* no fragment */
    ip[9] = 0xff;                            /* protocol */
    memset(ip + 16, 0xff, 4);                /* destination */
    memset(ip + 22, 0xff, 2);                /* its port */
    take_blocks(template->fixed_bits, bits, template->header_bytes);
    take_blocks(template->fixed_values, values, template->header_bytes);
}

void crumb_template_prepare(struct crumb_template *template, const struct crumb_station *station,
                            const struct crumb_face *face)
{
    *template = (struct crumb_template){
        .face = *face, .header_bytes = crumb_ether_bytes(station) + CRUMB_PLAIN_BYTES};
    prepare_to_send(template, station);
    prepare_to_receive(template, station);
}

bool crumb_udp_sum_holds(const uint8_t *ip)
{
    /* From the addresses on, this is the pseudo-header but for its protocol and length. */
    const size_t size = crumb_load_be16(ip + 2) - (size_t)CRUMB_IPV4_SOURCE_AT;
    uint32_t total = crumb_checksum((struct crumb_bytes){ip + CRUMB_IPV4_SOURCE_AT, size});
    return crumb_fold32(total + RTE_BE16(IPPROTO_UDP) + crumb_load16(ip + 24)) == 0xffff;
}
