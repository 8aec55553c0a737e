/* Packets that are cut for a path's MTU, and put together again. */
#include "dataplane/face/udp/fragment.h"

#include <crumb/face/reassembly.h>

#include <criterion/criterion.h>

#include <stdlib.h>

struct sample {
    uint8_t data_storage[CRUMB_MAX_PACKET_BYTES];
    uint8_t frame_storage[CRUMB_MAX_PACKET_BYTES + CRUMB_MAX_ENVELOPE_BYTES];
    uint8_t fragment_storage[4 * CRUMB_MAX_PACKET_BYTES];
    struct crumb_bytes data;
    struct iovec fragments[CRUMB_MOST_SENT_FRAGMENTS];
    uint64_t sequence;
    struct crumb_stats stats;
};

static unsigned cut(struct sample *sample, size_t content_bytes, uint8_t token_bytes,
                    size_t mtu_bytes)
{
    static uint8_t content[CRUMB_MAX_PACKET_BYTES];
    for (size_t i = 0; i < sizeof(content); i++)
        content[i] = (uint8_t)(i % 251);
    struct crumb_writer data = crumb_writer_on(sample->data_storage, sizeof(sample->data_storage));
    crumb_write_data(&data, &(struct crumb_data_spec){.name = crumb_text_bytes("\x08\x01z"),
                                                      .content = {content, content_bytes}});
    sample->data = crumb_written(&data);
    struct crumb_writer frame =
        crumb_writer_on(sample->frame_storage, sizeof(sample->frame_storage));
    crumb_write_envelope(&frame,
                         &(struct crumb_envelope){.token = content, .token_size = token_bytes},
                         NULL, data.size);
    crumb_write_bytes(&frame, sample->data);
    struct crumb_writer out =
        crumb_writer_on(sample->fragment_storage, sizeof(sample->fragment_storage));
    return crumb_write_fragments(&out, crumb_written(&frame), mtu_bytes, &sample->sequence,
                                 sample->fragments);
}

/* Returns the size of the whole packet's token, or -1 while it is not whole. */
static int take(struct sample *sample, struct crumb_reassembly *reassembly, uint16_t sender,
                unsigned index, uint64_t now_ns)
{
    struct crumb_packet packet;
    uint8_t storage[sizeof(sample->frame_storage)];
    struct crumb_writer whole = crumb_writer_on(storage, sizeof(storage));
    const struct iovec *fragment = &sample->fragments[index];
    cr_assert_eq(crumb_parse((struct crumb_bytes){fragment->iov_base, fragment->iov_len}, &packet),
                 CRUMB_OK);
    if (!crumb_reassemble(reassembly, &(struct crumb_face){.port = sender}, &packet, now_ns, &whole,
                          &sample->stats))
        return -1;
    cr_assert_eq(crumb_parse(crumb_written(&whole), &packet), CRUMB_OK);
    cr_assert(crumb_bytes_equal(packet.wire, sample->data));
    return packet.envelope.token_size;
}

Test(udp_fragment, every_fragment_fits_and_the_packet_keeps_its_envelope)
{
    static struct sample sample = {.sequence = UINT64_MAX - 3};
    struct crumb_reassembly *reassembly = crumb_reassembly_create();
    for (size_t mtu_bytes = 80; mtu_bytes < 8700; mtu_bytes += 1 + mtu_bytes / 25) {
        uint8_t token_bytes = mtu_bytes % 2 != 0 ? CRUMB_MAX_TOKEN_BYTES : 0;
        unsigned count =
            cut(&sample, mtu_bytes % 3 != 0 ? 8740 : mtu_bytes, token_bytes, mtu_bytes);
        cr_assert_gt(count, 1, "at %zu bytes", mtu_bytes);
        for (unsigned index = count; index-- > 0;) {
            cr_assert_leq(sample.fragments[index].iov_len, mtu_bytes);
            cr_assert_eq(take(&sample, reassembly, 1, index, 1), index == 0 ? token_bytes : -1);
        }
    }
    cr_assert_eq(cut(&sample, 8000, 0, 30), 0);
    free(reassembly);
}

/* WireGuard leaves 1420 bytes, of which IPv4 and UDP take 28. */
Test(udp_fragment, a_segment_cut_for_ethernet_passes_a_tunnel_too)
{
    static struct sample sample;
    cr_assert_eq(cut(&sample, 8000, 6, 1472), 6);
    for (unsigned index = 0; index < 6; index++)
        cr_assert_leq(sample.fragments[index].iov_len, 1420 - 28);
}

Test(udp_fragment, hundreds_of_slow_senders_outlast_a_fast_one_that_loses_much)
{
    static struct sample slow;
    static struct sample lossy;
    struct crumb_reassembly *reassembly = crumb_reassembly_create();
    unsigned count = cut(&slow, 8000, 0, 1472);
    for (unsigned index = 0; index < count; index++) {
        uint64_t now_ns = 1 + 2 * CRUMB_SECOND * index;
        for (uint16_t sender = 1; sender <= 200; sender++)
            cr_assert_eq(take(&slow, reassembly, sender, index, now_ns),
                         index + 1 < count ? -1 : 0);
        for (unsigned i = 0; i < 1000; i++) {
            cut(&lossy, 200, 0, 150);
            take(&lossy, reassembly, 1000, 0, now_ns);
        }
    }
    free(reassembly);
}
