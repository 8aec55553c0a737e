#include <crumb/router/purge_response.h>

/* Its value is an IPv4 or IPv6 address and a UDP port, or nothing for a peer that has none. */
#define PEER_TYPE 954
#define PORT_BYTES 2
#define IPV4_BYTES 4
#define IPV6_BYTES 16

static void write_peer(struct crumb_writer *content, const struct crumb_face *peer)
{
    struct crumb_ip ip = crumb_face_ip(peer);
    uint8_t value[IPV6_BYTES + PORT_BYTES];
    size_t size = ip.version == 4 ? IPV4_BYTES : IPV6_BYTES;
    memcpy(value, ip.bytes, size);
    memcpy(value + size, &peer->port, PORT_BYTES);
    crumb_write_tlv(content, PEER_TYPE,
                    (struct crumb_bytes){value, ip.version != 0 ? size + PORT_BYTES : 0});
}

void crumb_purge_response_write(struct crumb_writer *writer, struct crumb_bytes name,
                                const struct crumb_parameters *body, const struct crumb_face *peers,
                                unsigned peer_count)
{
    uint8_t storage[CRUMB_MAX_PACKET_BYTES];
    struct crumb_writer content = crumb_writer_on(storage, sizeof(storage));
    crumb_write_integer(&content, CRUMB_NFD_STATUS_CODE, CRUMB_STATUS_OK);
    crumb_write_tlv(&content, CRUMB_NFD_STATUS_TEXT, crumb_text_bytes("OK"));
    crumb_parameters_write(&content, body);
    for (unsigned i = 0; i < peer_count; i++)
        write_peer(&content, &peers[i]);
    crumb_write_wrap(&content, CRUMB_NFD_RESPONSE, 0);
    crumb_write_data(writer, &(struct crumb_data_spec){.name = name,
                                                       .content = crumb_written(&content),
                                                       .freshness_ms = 1000});
    writer->overflowed |= content.overflowed;
}

unsigned crumb_purge_response_peers(struct crumb_bytes content, struct crumb_purge_peer *peers,
                                    unsigned most)
{
    struct crumb_tlv response, field;
    unsigned count = 0;
    if (!crumb_tlv_next(&content, &response))
        return 0;
    while (count < most && crumb_tlv_next(&response.value, &field)) {
        if (field.type != PEER_TYPE)
            continue;
        struct crumb_purge_peer *peer = &peers[count++];
        *peer = (struct crumb_purge_peer){0};
        size_t size = field.value.size - PORT_BYTES;
        if (size != IPV4_BYTES && size != IPV6_BYTES)
            continue;
        peer->ip.version = size == IPV4_BYTES ? 4 : 6;
        memcpy(peer->ip.bytes, field.value.at, size);
        peer->port = (uint16_t)(field.value.at[size] << 8 | field.value.at[size + 1]);
    }
    return count;
}
