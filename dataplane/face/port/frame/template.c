#include <crumb/face/port/frame/template.h>

/* The headers of a frame, and room to read a block past the shortest. */
struct headers {
    uint8_t at[CRUMB_LINK_HEADER_BYTES];
    size_t size;
};

static struct headers write_headers(const struct crumb_station *from, const struct crumb_face *to)
{
    struct headers headers = {0};
    struct crumb_writer writer = crumb_writer_on(headers.at, sizeof(headers.at));
    crumb_write_frame_headers(&writer, from, to, 0, 0, 0);
    headers.size = writer.size;
    return headers;
}

static unsigned end_blocks(enum crumb_face_kind kind)
{
    return (unsigned)((crumb_transport_bytes(kind) + sizeof(crumb_block) - 1) /
                      sizeof(crumb_block));
}

/* Where the block with this number starts, among those that end the headers. */
static size_t end_block_at(const struct headers *headers, enum crumb_face_kind kind,
                           unsigned number)
{
    return headers->size - (end_blocks(kind) - number) * sizeof(crumb_block);
}

static void prepare_to_send(struct crumb_kind_template *template,
                            const struct crumb_station *station)
{
    const enum crumb_face_kind kind = template->face.kind;
    const struct headers headers = write_headers(station, &template->face);
    template->sent_start = crumb_load_block(headers.at);
    for (unsigned i = 0; i < end_blocks(kind); i++)
        template->sent_end[i] = crumb_load_block(headers.at + end_block_at(&headers, kind, i));
    const struct crumb_ip *source = &station->ips[kind == CRUMB_FACE_UDP6];
    const uint32_t source_sum =
        crumb_checksum((struct crumb_bytes){source->bytes, sizeof(source->bytes)});
    const uint8_t *ip = headers.at + crumb_ether_bytes(station);
    template->ip_sum = source_sum + crumb_load16(ip) + crumb_load16(ip + 8);
    template->udp_sum = source_sum + RTE_BE16(IPPROTO_UDP) + RTE_BE16(CRUMB_NDN_PORT);
}

/* The bits that every frame of this kind to the station has in common. */
static struct headers fixed_bits(const struct crumb_station *station, enum crumb_face_kind kind)
{
    struct headers bits = {0};
    uint8_t *ip = bits.at + crumb_ether_bytes(station);
    memset(bits.at, 0xff, CRUMB_MAC_BYTES);
    bits.at[CRUMB_MAC_BYTES] = 1; /* the sender is no group */
    memset(bits.at + 2 * CRUMB_MAC_BYTES, 0xff, crumb_ether_bytes(station) - 2 * CRUMB_MAC_BYTES);
    if (station->vlan != 0)
        bits.at[CRUMB_ETHER_BYTES] = 0x0f; /* any priority */
    if (kind == CRUMB_FACE_UDP4) {
        ip[0] = 0xff;                            /* version and header length */
        crumb_store16(ip + 6, RTE_BE16(0x3fff)); /* no fragment */
        ip[9] = 0xff;                            /* protocol */
        memset(ip + 16, 0xff, 4);                /* destination */
    } else if (kind == CRUMB_FACE_UDP6) {
        ip[0] = 0xf0;              /* version */
        ip[6] = 0xff;              /* next header */
        memset(ip + 24, 0xff, 16); /* destination */
    }
    if (kind != CRUMB_FACE_ETHER)
        memset(ip + crumb_transport_bytes(kind) - CRUMB_UDP_BYTES + 2, 0xff, 2); /* its port */
    return bits;
}

static struct crumb_pattern pattern_at(const struct headers *bits, const struct headers *values,
                                       size_t at)
{
    const crumb_block mask = crumb_load_block(bits->at + at);
    return (struct crumb_pattern){mask, crumb_load_block(values->at + at) & mask};
}

static void prepare_to_receive(struct crumb_kind_template *template,
                               const struct crumb_station *station)
{
    const enum crumb_face_kind kind = template->face.kind;
    const struct crumb_ip *address = &station->ips[kind == CRUMB_FACE_UDP6];
    struct crumb_face own = {.kind = kind, .port = RTE_BE16(CRUMB_NDN_PORT)};
    memcpy(own.address, address->bytes, sizeof(own.address));
    memcpy(own.next_hop, station->mac, CRUMB_MAC_BYTES);
    const struct headers values =
        write_headers(&(struct crumb_station){.vlan = station->vlan}, &own);
    const struct headers bits = fixed_bits(station, kind);
    template->received_start = pattern_at(&bits, &values, 0);
    for (unsigned i = 0; i < end_blocks(kind); i++)
        template->received_end[i] = pattern_at(&bits, &values, end_block_at(&values, kind, i));
    if (kind != CRUMB_FACE_ETHER && address->version == 0) /* no frame matches this */
        template->received_start = (struct crumb_pattern){.values = {1}};
}

void crumb_template_prepare(struct crumb_template *template, const struct crumb_station *station,
                            const struct crumb_face *face)
{
    *template = (struct crumb_template){.ether_bytes = crumb_ether_bytes(station)};
    for (unsigned kind = 0; kind < CRUMB_LENGTH(template->kinds); kind++) {
        struct crumb_kind_template *own = &template->kinds[kind];
        own->face = *face;
        own->face.kind = (uint8_t)kind;
        own->face.mtu_bytes =
            (uint16_t)(face->mtu_bytes + CRUMB_UDP4_BYTES - crumb_transport_bytes(kind));
        prepare_to_send(own, station);
        prepare_to_receive(own, station);
    }
}
