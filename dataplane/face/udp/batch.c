/* One system call for each burst, straight from and into packet buffers. */
#include "state.h"

#include <crumb/face/udp/udp.h>

static unsigned find_source(const struct crumb_udp_link *link,
                            const struct crumb_udp_source *source, unsigned count)
{
    unsigned index = 0;
    while (index < count && memcmp(&link->sources[index], source, sizeof(*source)) != 0)
        index++;
    return index;
}

uint8_t crumb_udp_source_number(struct crumb_udp_link *link, const struct crumb_udp_source *source)
{
    unsigned count = __atomic_load_n(&link->source_count, __ATOMIC_ACQUIRE);
    unsigned index = find_source(link, source, count);
    if (index == count && count < CRUMB_MAX_LOCAL_ADDRESSES) {
        rte_spinlock_lock(&link->source_lock);
        count = link->source_count;
        index = find_source(link, source, count);
        if (index == count && count < CRUMB_MAX_LOCAL_ADDRESSES) {
            link->sources[index] = *source;
            __atomic_store_n(&link->source_count, count + 1, __ATOMIC_RELEASE);
        }
        rte_spinlock_unlock(&link->source_lock);
    }
    return index < CRUMB_MAX_LOCAL_ADDRESSES ? (uint8_t)(index + 1) : 0;
}

struct crumb_face crumb_udp_face(const struct crumb_udp_link *link,
                                 const union crumb_udp_name *name)
{
    struct crumb_ip ip = crumb_ip_of_socket(&name->any);
    struct crumb_face face = {
        .port = ip.version == 4 ? name->v4.sin_port : name->v6.sin6_port,
        .link = link->link.index,
        .kind = ip.version == 4 ? CRUMB_FACE_UDP4 : CRUMB_FACE_UDP6,
        .mtu_bytes = link->mtu_bytes,
        .flags = link->face_flags | (crumb_ip_is_loopback(&ip) ? CRUMB_FACE_THIS_MACHINE : 0),
    };
    memcpy(face.address, ip.bytes, sizeof(face.address));
    return face;
}

static uint8_t source_of(struct crumb_udp_link *link, const struct msghdr *message)
{
    const struct cmsghdr *control = CMSG_FIRSTHDR(message);
    struct crumb_udp_source source = {0};
    if (control == NULL)
        return 0;
    if (link->ip_version == 4) {
        struct in_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof(info));
        memcpy(source.address, &info.ipi_spec_dst, sizeof(info.ipi_spec_dst));
    } else {
        struct in6_pktinfo info;
        memcpy(&info, CMSG_DATA(control), sizeof(info));
        if (!IN6_IS_ADDR_MULTICAST(&info.ipi6_addr))
            memcpy(source.address, &info.ipi6_addr, sizeof(info.ipi6_addr));
        source.interface = ((const struct sockaddr_in6 *)message->msg_name)->sin6_scope_id;
    }
    return crumb_udp_source_number(link, &source);
}

static bool refill(const struct crumb_udp_link *link, struct crumb_udp_lcore *own,
                   struct rte_mempool *pool)
{
    if (own->used > 0 && rte_pktmbuf_alloc_bulk(pool, own->buffers, own->used) != 0)
        return false;
    struct crumb_udp_messages *inbound = &own->inbound;
    for (unsigned i = 0; i < own->used; i++) {
        inbound->pieces[i] = (struct iovec){rte_pktmbuf_mtod(own->buffers[i], void *),
                                            rte_pktmbuf_tailroom(own->buffers[i])};
        inbound->headers[i].msg_hdr = (struct msghdr){
            .msg_name = &inbound->names[i],
            .msg_namelen = sizeof(inbound->names[i]),
            .msg_iov = &inbound->pieces[i],
            .msg_iovlen = 1,
            .msg_control = link->is_wildcard ? &inbound->controls[i] : NULL,
            .msg_controllen = link->is_wildcard ? sizeof(inbound->controls[i]) : 0,
        };
    }
    own->used = 0;
    return true;
}

unsigned crumb_udp_receive(struct crumb_link *base, struct crumb_lcore *lcore,
                           struct rte_mbuf **buffers)
{
    struct crumb_udp_link *link = (struct crumb_udp_link *)base;
    struct crumb_udp_lcore *own = &link->lcores[lcore->index];
    /* Without buffers, datagrams wait in the socket, where the kernel counts what it drops. */
    if (!CRUMB_PEEK(link->in_use) || !refill(link, own, lcore->pool))
        return 0;
    int received =
        recvmmsg(own->transmitter.socket, own->inbound.headers, CRUMB_BURST, MSG_DONTWAIT, NULL);
    own->used = (unsigned)CRUMB_MAX(received, 0);
    unsigned count = 0;
    for (unsigned i = 0; i < own->used; i++) {
        const struct mmsghdr *message = &own->inbound.headers[i];
        struct rte_mbuf *buffer = own->buffers[i];
        if (CRUMB_UNLIKELY(message->msg_hdr.msg_flags & MSG_TRUNC)) {
            rte_pktmbuf_free(buffer);
            crumb_count(&lcore->stats, CRUMB_DROP_OVERSIZED);
            continue;
        }
        buffer->pkt_len = buffer->data_len = (uint16_t)message->msg_len;
        crumb_metadata(buffer)->face = crumb_udp_face(link, &own->inbound.names[i]);
        if (link->is_wildcard)
            crumb_metadata(buffer)->face.source = source_of(link, &message->msg_hdr);
        buffers[count++] = buffer;
    }
    return count;
}

static void set_peer(struct crumb_sender *to, const struct crumb_udp_link *link,
                     const struct crumb_face *face)
{
    static const struct crumb_udp_source any;
    const struct crumb_udp_source *source =
        face->source != 0 ? &link->sources[face->source - 1] : &any;
    memset(to, 0, sizeof(*to));
    if (face->kind == CRUMB_FACE_UDP4) {
        to->name.v4.sin_family = AF_INET;
        to->name.v4.sin_port = face->port;
        to->name_size = sizeof(to->name.v4);
        memcpy(&to->name.v4.sin_addr, face->address, sizeof(struct in_addr));
        memcpy(&to->local.v4.ipi_spec_dst, source->address, sizeof(struct in_addr));
    } else {
        to->name.v6.sin6_family = AF_INET6;
        to->name.v6.sin6_port = face->port;
        to->name_size = sizeof(to->name.v6);
        memcpy(&to->name.v6.sin6_addr, face->address, sizeof(struct in6_addr));
        memcpy(&to->local.v6.ipi6_addr, source->address, sizeof(struct in6_addr));
        to->local.v6.ipi6_ifindex = source->interface;
    }
}

void crumb_udp_send(struct crumb_link *base, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                    unsigned count)
{
    struct crumb_udp_link *link = (struct crumb_udp_link *)base;
    struct crumb_udp_packet packets[CRUMB_BURST];
    for (unsigned i = 0; i < count; i++) {
        const struct crumb_face *face = &crumb_metadata(buffers[i])->face;
        set_peer(&packets[i].to, link, face);
        packets[i].mtu_bytes = face->mtu_bytes != 0 ? face->mtu_bytes : CRUMB_UDP_PATH_MTU;
        packets[i].bytes = crumb_buffer_bytes(buffers[i]);
    }
    if (count > 0)
        crumb_add(
            &lcore->stats, CRUMB_DROP_SEND_FAILED,
            crumb_transmit(&link->lcores[lcore->index].transmitter, packets, count, lcore->now_ns));
    rte_pktmbuf_free_bulk(buffers, count);
}
