/* One system call for each burst, straight from and into packet buffers. */
#include "state.h"

#include <crumb/face/udp/udp.h>

#include <errno.h>
#include <netinet/udp.h>

/* The kernel refuses to segment into datagrams that the path would have to fragment. This size
 * passes every IPv6 path and nearly every IPv4 one. */
#define SAFE_SEGMENT_BYTES 1232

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
    int received = recvmmsg(own->socket, own->inbound.headers, CRUMB_BURST, MSG_DONTWAIT, NULL);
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

void crumb_udp_add_control(struct msghdr *message, int level, int type, const void *value,
                           size_t size)
{
    struct cmsghdr *control = (void *)((uint8_t *)message->msg_control + message->msg_controllen);
    memset(control, 0, CMSG_SPACE(size));
    control->cmsg_len = CMSG_LEN(size);
    control->cmsg_level = level;
    control->cmsg_type = type;
    memcpy(CMSG_DATA(control), value, size);
    message->msg_controllen += CMSG_SPACE(size);
}

static void add_source(struct msghdr *message, const struct crumb_udp_link *link,
                       const struct crumb_udp_source *source)
{
    if (link->ip_version == 4) {
        struct in_pktinfo info = {0};
        memcpy(&info.ipi_spec_dst, source->address, sizeof(info.ipi_spec_dst));
        crumb_udp_add_control(message, IPPROTO_IP, IP_PKTINFO, &info, sizeof(info));
    } else {
        struct in6_pktinfo info = {.ipi6_ifindex = source->interface};
        memcpy(&info.ipi6_addr, source->address, sizeof(info.ipi6_addr));
        crumb_udp_add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, &info, sizeof(info));
    }
}

static void set_name(struct msghdr *message, const struct crumb_face *face)
{
    union crumb_udp_name *name = message->msg_name;
    if (face->kind == CRUMB_FACE_UDP4) {
        name->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = face->port};
        memcpy(&name->v4.sin_addr, face->address, sizeof(name->v4.sin_addr));
        message->msg_namelen = sizeof(name->v4);
    } else {
        name->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = face->port};
        memcpy(&name->v6.sin6_addr, face->address, sizeof(name->v6.sin6_addr));
        message->msg_namelen = sizeof(name->v6);
    }
}

/* How many of `buffers` can pass the kernel's stack as one: they go to one face and have one size,
 * but for the last, which may be shorter. */
static unsigned run_length(struct rte_mbuf **buffers, unsigned count)
{
    const struct crumb_face *face = &crumb_metadata(buffers[0])->face;
    unsigned size = buffers[0]->data_len;
    if (size > SAFE_SEGMENT_BYTES && (face->flags & CRUMB_FACE_THIS_MACHINE) == 0)
        return 1;
    unsigned length = 1;
    while (length < count && (length + 1) * size <= CRUMB_UDP_RUN_BYTES &&
           buffers[length - 1]->data_len == size && buffers[length]->data_len <= size &&
           memcmp(&crumb_metadata(buffers[length])->face, face, sizeof(*face)) == 0)
        length++;
    return length;
}

/* Returns the number of messages. */
static unsigned compose(const struct crumb_udp_link *link, struct rte_mbuf **buffers,
                        unsigned count, bool segments, struct crumb_udp_messages *outbound)
{
    for (unsigned i = 0; i < count; i++)
        outbound->pieces[i] =
            (struct iovec){rte_pktmbuf_mtod(buffers[i], void *), buffers[i]->data_len};
    unsigned messages = 0;
    for (unsigned first = 0; first < count; messages++) {
        const struct crumb_face *face = &crumb_metadata(buffers[first])->face;
        unsigned length = segments ? run_length(buffers + first, count - first) : 1;
        struct msghdr *message = &outbound->headers[messages].msg_hdr;
        *message = (struct msghdr){.msg_name = &outbound->names[messages],
                                   .msg_iov = &outbound->pieces[first],
                                   .msg_iovlen = length,
                                   .msg_control = &outbound->controls[messages]};
        set_name(message, face);
        if (face->source != 0)
            add_source(message, link, &link->sources[face->source - 1]);
        if (length > 1)
            crumb_udp_add_control(message, SOL_UDP, UDP_SEGMENT, &buffers[first]->data_len,
                                  sizeof(uint16_t));
        first += length;
    }
    return messages;
}

/* Returns how many of `buffers` it has dealt with: all, or those before a run that failed. */
static unsigned send_some(const struct crumb_udp_link *link, struct crumb_lcore *lcore,
                          struct rte_mbuf **buffers, unsigned count, bool segments)
{
    struct crumb_udp_messages outbound;
    unsigned messages = compose(link, buffers, count, segments, &outbound);
    for (unsigned next = 0; next < messages;) {
        const struct msghdr *message = &outbound.headers[next].msg_hdr;
        int sent = sendmmsg(link->lcores[lcore->index].socket, &outbound.headers[next],
                            messages - next, MSG_DONTWAIT);
        if (sent <= 0 && message->msg_iovlen > 1 && errno != EAGAIN)
            return (unsigned)(message->msg_iov - outbound.pieces);
        /* The kernel stops at a message that fails; those behind it may be for others. */
        if (sent <= 0)
            crumb_add(&lcore->stats, CRUMB_DROP_SEND_FAILED, (int64_t)message->msg_iovlen);
        next += (unsigned)CRUMB_MAX(sent, 1);
    }
    return count;
}

void crumb_udp_send(struct crumb_link *base, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                    unsigned count)
{
    const struct crumb_udp_link *link = (const struct crumb_udp_link *)base;
    unsigned done = send_some(link, lcore, buffers, count, link->lcores[lcore->index].segments);
    if (done < count) /* not every route or device takes segments */
        send_some(link, lcore, buffers + done, count - done, false);
    rte_pktmbuf_free_bulk(buffers, count);
}
