#include "datagrams.h"

#include <crumb/base/limits.h>
#include <crumb/cli/clock.h>

#include <errno.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <unistd.h>

#define INBOUND_MESSAGES 16
#define OUTBOUND_PACKETS 256
#define MESSAGE_BYTES 65536

struct crumb_datagrams {
    bool listens;
    uint32_t mtu_bytes;

    struct mmsghdr inbound[INBOUND_MESSAGES];
    struct iovec pieces[INBOUND_MESSAGES];
    struct crumb_sender senders[INBOUND_MESSAGES];
    struct crumb_udp_control controls[INBOUND_MESSAGES];
    unsigned received, taken;
    struct crumb_bytes rest; /* of the message that was taken last */
    size_t datagram_bytes;
    uint8_t input[INBOUND_MESSAGES][MESSAGE_BYTES];

    struct crumb_udp_packet outbound[OUTBOUND_PACKETS];
    unsigned queued;
    size_t output_size;
    uint8_t output[4 * MESSAGE_BYTES];
    struct crumb_transmitter transmitter; /* has the socket */
};

static bool attach(int socket, const struct crumb_address *address, bool listens)
{
    const int on = 1;
    struct sockaddr_storage where;
    socklen_t size = crumb_address_to_socket(address, &where);
    setsockopt(socket, SOL_UDP, UDP_GRO, &on, sizeof(on));
    if (!listens)
        return connect(socket, (struct sockaddr *)&where, size) == 0;
    if (address->ip.version == 4)
        setsockopt(socket, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on));
    else
        setsockopt(socket, IPPROTO_IPV6, IPV6_RECVPKTINFO, &on, sizeof(on));
    return bind(socket, (struct sockaddr *)&where, size) == 0;
}

struct crumb_datagrams *crumb_datagrams_open(const struct crumb_address *address, bool listens)
{
    struct crumb_datagrams *datagrams = calloc(1, sizeof(*datagrams));
    if (datagrams == NULL)
        return NULL;
    datagrams->listens = listens;
    datagrams->mtu_bytes = address->mtu_bytes != 0 ? address->mtu_bytes : CRUMB_UDP_PATH_MTU;
    if (crumb_transmitter_open(&datagrams->transmitter, address->ip.version) &&
        attach(datagrams->transmitter.socket, address, listens))
        return datagrams;
    int cause = errno;
    crumb_datagrams_close(datagrams);
    errno = cause;
    return NULL;
}

void crumb_datagrams_close(struct crumb_datagrams *datagrams)
{
    if (datagrams != NULL && datagrams->transmitter.socket >= 0)
        close(datagrams->transmitter.socket);
    free(datagrams);
}

int crumb_datagrams_descriptor(const struct crumb_datagrams *datagrams)
{
    return datagrams->transmitter.socket;
}

static bool means_unreachable(int cause)
{
    return cause == ECONNREFUSED || cause == EHOSTUNREACH || cause == ENETUNREACH;
}

bool crumb_datagrams_read(struct crumb_datagrams *datagrams)
{
    for (unsigned i = 0; i < INBOUND_MESSAGES; i++) {
        datagrams->senders[i] = (struct crumb_sender){0};
        datagrams->pieces[i] = (struct iovec){datagrams->input[i], MESSAGE_BYTES};
        datagrams->inbound[i].msg_hdr = (struct msghdr){
            .msg_name = datagrams->listens ? &datagrams->senders[i].name : NULL,
            .msg_namelen = datagrams->listens ? sizeof(datagrams->senders[i].name) : 0,
            .msg_iov = &datagrams->pieces[i],
            .msg_iovlen = 1,
            .msg_control = &datagrams->controls[i],
            .msg_controllen = sizeof(datagrams->controls[i]),
        };
    }
    int count = recvmmsg(datagrams->transmitter.socket, datagrams->inbound, INBOUND_MESSAGES,
                         MSG_DONTWAIT, NULL);
    datagrams->received = (unsigned)CRUMB_MAX(count, 0);
    datagrams->taken = 0;
    datagrams->rest.size = 0;
    return count >= 0 || !means_unreachable(errno);
}

static void take_message(struct crumb_datagrams *datagrams)
{
    unsigned index = datagrams->taken++;
    struct msghdr *message = &datagrams->inbound[index].msg_hdr;
    struct crumb_sender *sender = &datagrams->senders[index];
    int joined_bytes = 0;
    sender->name_size = message->msg_namelen;
    for (struct cmsghdr *control = CMSG_FIRSTHDR(message); control != NULL;
         control = CMSG_NXTHDR(message, control)) {
        if (control->cmsg_level == SOL_UDP) {
            memcpy(&joined_bytes, CMSG_DATA(control), sizeof(joined_bytes));
        } else if (control->cmsg_level == IPPROTO_IP) {
            memcpy(&sender->local.v4, CMSG_DATA(control), sizeof(sender->local.v4));
            sender->local.v4.ipi_ifindex = 0; /* the way back may be by another interface */
        } else if (control->cmsg_level == IPPROTO_IPV6) {
            memcpy(&sender->local.v6, CMSG_DATA(control), sizeof(sender->local.v6));
            sender->local.v6.ipi6_ifindex = sender->name.v6.sin6_scope_id;
        }
    }
    datagrams->rest =
        (struct crumb_bytes){datagrams->input[index], datagrams->inbound[index].msg_len};
    datagrams->datagram_bytes = joined_bytes > 0 ? (size_t)joined_bytes : MESSAGE_BYTES;
}

bool crumb_datagrams_next(struct crumb_datagrams *datagrams, struct crumb_bytes *datagram,
                          struct crumb_sender *sender)
{
    struct crumb_bytes *rest = &datagrams->rest;
    while (rest->size == 0) {
        if (datagrams->taken == datagrams->received)
            return false;
        take_message(datagrams);
    }
    *datagram = (struct crumb_bytes){rest->at, CRUMB_MIN(rest->size, datagrams->datagram_bytes)};
    *rest = (struct crumb_bytes){rest->at + datagram->size, rest->size - datagram->size};
    *sender = datagrams->senders[datagrams->taken - 1];
    return true;
}

static void send_queued(struct crumb_datagrams *datagrams)
{
    if (datagrams->queued > 0)
        crumb_transmit(&datagrams->transmitter, datagrams->outbound, datagrams->queued,
                       crumb_now_ns());
    datagrams->queued = 0;
    datagrams->output_size = 0;
}

void crumb_datagrams_queue(struct crumb_datagrams *datagrams, const struct crumb_sender *to,
                           struct crumb_bytes header, struct crumb_bytes payload)
{
    size_t size = header.size + payload.size;
    if (datagrams->queued == OUTBOUND_PACKETS ||
        size > sizeof(datagrams->output) - datagrams->output_size)
        send_queued(datagrams);
    uint8_t *at = datagrams->output + datagrams->output_size;
    memcpy(mempcpy(at, header.at, header.size), payload.at, payload.size);
    datagrams->outbound[datagrams->queued++] =
        (struct crumb_udp_packet){*to, datagrams->mtu_bytes, {at, size}};
    datagrams->output_size += size;
}

bool crumb_datagrams_flush(struct crumb_datagrams *datagrams)
{
    send_queued(datagrams);
    errno = datagrams->transmitter.failure;
    datagrams->transmitter.failure = 0;
    return datagrams->listens || !means_unreachable(errno);
}
