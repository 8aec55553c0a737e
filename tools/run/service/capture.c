/* Links hand over NDN packets without their headers, so each gets a Linux "cooked" header with its
 * direction, and for a face on IP a UDP header between that face and port 6363 of no address. */
#include <crumb/run/capture.h>

#include <pcap/pcap.h>
#include <pcap/sll.h>
#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_udp.h>

#include <errno.h>
#include <fcntl.h>
#include <net/if_arp.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/time.h>
#include <unistd.h>

#define NDN_ETHER_TYPE 0x8624
#define RECORD_HEADER_BYTES 16
#define FRAME_BYTES (sizeof(struct sll_header) + CRUMB_LINK_HEADER_BYTES + CRUMB_LARGE_BUFFER_BYTES)

/* A link's own calls, but for `receive` and `send`. */
struct tap {
    struct crumb_link_ops ops; /* first, so that the link leads here */
    const struct crumb_link_ops *inner;
    struct crumb_link *link;
    struct crumb_capture *capture;
};

struct crumb_capture {
    struct crumb_capture_options options;
    unsigned tap_count;
    struct tap taps[CRUMB_MAX_LINKS];
    bool ended;

    pthread_mutex_t lock; /* of the rest */
    pcap_dumper_t *file;
    uint64_t size_bytes;
    _Alignas(4) uint8_t frame[FRAME_BYTES];
};

static size_t write_ip_header(uint8_t *at, const struct crumb_face *face, bool is_sent,
                              uint16_t udp_size)
{
    if (crumb_face_ip(face).version == 4) {
        struct rte_ipv4_hdr ip = {
            .version_ihl = RTE_IPV4_VHL_DEF,
            .total_length = htons((uint16_t)(sizeof(ip) + udp_size)),
            .time_to_live = IPDEFTTL,
            .next_proto_id = IPPROTO_UDP,
        };
        memcpy(at, &ip, sizeof(ip));
        memcpy(at + (is_sent ? offsetof(struct rte_ipv4_hdr, dst_addr)
                             : offsetof(struct rte_ipv4_hdr, src_addr)),
               face->address, 4);
        ((struct rte_ipv4_hdr *)at)->hdr_checksum = rte_ipv4_cksum((struct rte_ipv4_hdr *)at);
        return sizeof(ip);
    }
    struct rte_ipv6_hdr ip = {
        .vtc_flow = htonl(6 << 28),
        .payload_len = htons(udp_size),
        .proto = IPPROTO_UDP,
        .hop_limits = IPDEFTTL,
    };
    memcpy(is_sent ? &ip.dst_addr : &ip.src_addr, face->address, sizeof(face->address));
    memcpy(at, &ip, sizeof(ip));
    return sizeof(ip);
}

/* Returns the frame's size. */
static size_t write_frame(uint8_t *frame, struct rte_mbuf *buffer, bool is_sent)
{
    const struct crumb_face *face = &crumb_metadata(buffer)->face;
    struct crumb_bytes packet = crumb_buffer_bytes(buffer);
    packet.size = CRUMB_MIN(packet.size, CRUMB_LARGE_BUFFER_BYTES);
    unsigned version = crumb_face_ip(face).version;
    struct sll_header cooked = {
        .sll_pkttype = htons(is_sent ? LINUX_SLL_OUTGOING : LINUX_SLL_HOST),
        .sll_hatype = htons(face->kind == CRUMB_FACE_ETHER ? ARPHRD_ETHER : ARPHRD_VOID),
        .sll_halen = htons(version == 0 ? RTE_ETHER_ADDR_LEN : 0),
        .sll_protocol = htons(version == 4   ? RTE_ETHER_TYPE_IPV4
                              : version == 6 ? RTE_ETHER_TYPE_IPV6
                                             : NDN_ETHER_TYPE),
    };
    memcpy(cooked.sll_addr, face->address, ntohs(cooked.sll_halen));
    memcpy(frame, &cooked, sizeof(cooked));
    uint8_t *ip = frame + sizeof(cooked);
    if (version == 0) {
        memcpy(ip, packet.at, packet.size);
        return sizeof(cooked) + packet.size;
    }
    uint16_t udp_size = (uint16_t)(sizeof(struct rte_udp_hdr) + packet.size);
    struct rte_udp_hdr *udp =
        (struct rte_udp_hdr *)(ip + write_ip_header(ip, face, is_sent, udp_size));
    uint16_t own_port = htons(CRUMB_NDN_PORT);
    *udp = (struct rte_udp_hdr){.src_port = is_sent ? own_port : face->port,
                                .dst_port = is_sent ? face->port : own_port,
                                .dgram_len = htons(udp_size)};
    memcpy(udp + 1, packet.at, packet.size);
    if (version == 6) /* IPv4 lets a datagram go without */
        udp->dgram_cksum = rte_ipv6_udptcp_cksum((struct rte_ipv6_hdr *)ip, udp);
    return (size_t)((uint8_t *)udp - frame) + udp_size;
}

static void end(struct crumb_capture *capture, const char *why)
{
    CRUMB_POKE(capture->ended, true);
    fprintf(stderr, "crumb: the capture in %s has ended: %s\n", capture->options.path, why);
}

/* Each burst is flushed, so the file can be read at any time. */
static void record(struct crumb_capture *capture, struct rte_mbuf **buffers, unsigned count,
                   bool is_sent)
{
    if (count == 0 || CRUMB_PEEK(capture->ended))
        return;
    pthread_mutex_lock(&capture->lock);
    struct pcap_pkthdr header;
    gettimeofday(&header.ts, NULL);
    bool fits = true;
    for (unsigned i = 0; i < count && fits && !capture->ended; i++) {
        header.len = header.caplen = (uint32_t)write_frame(capture->frame, buffers[i], is_sent);
        capture->size_bytes += RECORD_HEADER_BYTES + header.len;
        fits = capture->size_bytes <= capture->options.most_bytes;
        if (fits)
            pcap_dump((u_char *)capture->file, &header, capture->frame);
    }
    if (!capture->ended &&
        (pcap_dump_flush(capture->file) != 0 || ferror(pcap_dump_file(capture->file))))
        end(capture, strerror(errno));
    else if (!fits)
        end(capture, "it has reached --capture-size");
    pthread_mutex_unlock(&capture->lock);
}

static unsigned receive(struct crumb_link *link, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    const struct tap *tap = (const struct tap *)link->ops;
    unsigned count = tap->inner->receive(link, lcore, buffers);
    record(tap->capture, buffers, count, false);
    return count;
}

static void transmit(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    const struct tap *tap = (const struct tap *)link->ops;
    record(tap->capture, buffers, count, true);
    tap->inner->send(link, lcore, buffers, count);
}

/* Only its owner may read it, as it holds what users asked for. */
static pcap_dumper_t *create_file(const char *path, struct crumb_error *error)
{
    int descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (descriptor < 0) {
        crumb_reject(error,
                     "cannot capture to %s: %s; name a new file in a folder that you may write",
                     path, strerror(errno));
        return NULL;
    }
    FILE *stream = fdopen(descriptor, "w");
    pcap_t *format = pcap_open_dead(DLT_LINUX_SLL, FRAME_BYTES);
    pcap_dumper_t *file = stream != NULL && format != NULL ? pcap_dump_fopen(format, stream) : NULL;
    if (format != NULL)
        pcap_close(format);
    if (file != NULL && pcap_dump_flush(file) == 0)
        return file;
    crumb_fail(error, "cannot write %s: %s", path, strerror(errno));
    if (stream != NULL)
        fclose(stream);
    else
        close(descriptor);
    unlink(path);
    return NULL;
}

struct crumb_capture *crumb_capture_start(const struct crumb_capture_options *options,
                                          const struct crumb_links *links,
                                          struct crumb_error *error)
{
    struct crumb_capture *capture = calloc(1, sizeof(*capture));
    if (capture == NULL)
        crumb_fail(error, "no memory for a capture");
    else
        capture->file = create_file(options->path, error);
    if (capture == NULL || capture->file == NULL) {
        free(capture);
        return NULL;
    }
    capture->options = *options;
    capture->size_bytes = sizeof(struct pcap_file_header);
    pthread_mutex_init(&capture->lock, NULL);
    for (; capture->tap_count < links->count; capture->tap_count++) {
        struct crumb_link *link = links->at[capture->tap_count];
        struct tap *tap = &capture->taps[capture->tap_count];
        *tap = (struct tap){*link->ops, link->ops, link, capture};
        tap->ops.receive = receive;
        tap->ops.send = transmit;
        link->ops = &tap->ops;
    }
    return capture;
}

void crumb_capture_stop(struct crumb_capture *capture)
{
    if (capture == NULL)
        return;
    for (unsigned i = 0; i < capture->tap_count; i++)
        capture->taps[i].link->ops = capture->taps[i].inner;
    pcap_dump_close(capture->file);
    pthread_mutex_destroy(&capture->lock);
    free(capture);
}
