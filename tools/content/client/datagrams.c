#include "datagrams.h"

#include <crumb/base/limits.h>
#include <crumb/face/udp/socket.h>

#include <errno.h>
#include <netinet/udp.h>
#include <stdlib.h>
#include <unistd.h>

#define INBOUND_MESSAGES 16
#define OUTBOUND_MESSAGES 32
#define MESSAGE_BYTES 65536
#define MOST_RUN_DATAGRAMS 64 /* the kernel's bound */

/* Datagrams to one peer, back to back. All have one size but the last, which may be shorter. */
struct run {
    struct crumb_sender to;
    size_t start, size;
    uint16_t datagram_bytes;
};

struct crumb_datagrams {
    int socket;
    bool listens;
    bool segments;
    int send_failure; /* an errno that the next flush reports */

    struct mmsghdr inbound[INBOUND_MESSAGES];
    struct iovec pieces[INBOUND_MESSAGES];
    struct crumb_sender senders[INBOUND_MESSAGES];
    struct crumb_udp_control controls[INBOUND_MESSAGES];
    unsigned received, taken;
    struct crumb_bytes rest; /* of the message that was taken last */
    size_t datagram_bytes;
    uint8_t input[INBOUND_MESSAGES][MESSAGE_BYTES];

    struct run runs[OUTBOUND_MESSAGES];
    unsigned run_count;
    size_t output_size;
    uint8_t output[4 * MESSAGE_BYTES];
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
    datagrams->socket = crumb_udp_socket(address->ip.version, &datagrams->segments);
    if (datagrams->socket >= 0 && attach(datagrams->socket, address, listens))
        return datagrams;
    int cause = errno;
    crumb_datagrams_close(datagrams);
    errno = cause;
    return NULL;
}

void crumb_datagrams_close(struct crumb_datagrams *datagrams)
{
    if (datagrams != NULL && datagrams->socket >= 0)
        close(datagrams->socket);
    free(datagrams);
}

int crumb_datagrams_descriptor(const struct crumb_datagrams *datagrams)
{
    return datagrams->socket;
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
    int count =
        recvmmsg(datagrams->socket, datagrams->inbound, INBOUND_MESSAGES, MSG_DONTWAIT, NULL);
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

static void compose(struct run *run, struct iovec *piece, struct crumb_udp_control *control,
                    struct msghdr *message)
{
    *message = (struct msghdr){.msg_name = run->to.name_size != 0 ? &run->to.name : NULL,
                               .msg_namelen = run->to.name_size,
                               .msg_iov = piece,
                               .msg_iovlen = 1,
                               .msg_control = control};
    if (run->to.name.any.sa_family == AF_INET)
        crumb_udp_add_control(message, IPPROTO_IP, IP_PKTINFO, &run->to.local.v4,
                              sizeof(run->to.local.v4));
    if (run->to.name.any.sa_family == AF_INET6)
        crumb_udp_add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, &run->to.local.v6,
                              sizeof(run->to.local.v6));
    if (piece->iov_len > run->datagram_bytes)
        crumb_udp_add_control(message, SOL_UDP, UDP_SEGMENT, &run->datagram_bytes,
                              sizeof(run->datagram_bytes));
}

/* The kernel refuses a run of datagrams that the path would have to fragment. */
static void send_singly(struct crumb_datagrams *datagrams, struct run *run)
{
    for (size_t at = 0; at < run->size; at += run->datagram_bytes) {
        struct iovec piece = {datagrams->output + run->start + at,
                              CRUMB_MIN(run->size - at, run->datagram_bytes)};
        struct crumb_udp_control control;
        struct msghdr message;
        compose(run, &piece, &control, &message);
        sendmsg(datagrams->socket, &message, MSG_DONTWAIT);
    }
}

static void send_runs(struct crumb_datagrams *datagrams)
{
    struct mmsghdr messages[OUTBOUND_MESSAGES];
    struct iovec pieces[OUTBOUND_MESSAGES];
    struct crumb_udp_control controls[OUTBOUND_MESSAGES];
    unsigned count = datagrams->run_count;
    for (unsigned i = 0; i < count; i++) {
        struct run *run = &datagrams->runs[i];
        pieces[i] = (struct iovec){datagrams->output + run->start, run->size};
        compose(run, &pieces[i], &controls[i], &messages[i].msg_hdr);
    }
    for (unsigned next = 0; next < count;) {
        struct run *run = &datagrams->runs[next];
        int sent = sendmmsg(datagrams->socket, &messages[next], count - next, MSG_DONTWAIT);
        if (sent < 0 && means_unreachable(errno) && !datagrams->listens)
            datagrams->send_failure = errno;
        else if (sent < 0 && errno != EAGAIN && run->size > run->datagram_bytes)
            send_singly(datagrams, run);
        next += (unsigned)CRUMB_MAX(sent, 1);
    }
    datagrams->run_count = 0;
    datagrams->output_size = 0;
}

static bool continues(const struct run *run, const struct crumb_sender *to, size_t size)
{
    return size <= run->datagram_bytes && run->size % run->datagram_bytes == 0 &&
           run->size + size <= CRUMB_UDP_RUN_BYTES &&
           run->size / run->datagram_bytes < MOST_RUN_DATAGRAMS &&
           crumb_bytes_equal((struct crumb_bytes){(const uint8_t *)&run->to, sizeof(*to)},
                             (struct crumb_bytes){(const uint8_t *)to, sizeof(*to)});
}

void crumb_datagrams_queue(struct crumb_datagrams *datagrams, const struct crumb_sender *to,
                           struct crumb_bytes header, struct crumb_bytes payload)
{
    size_t size = header.size + payload.size;
    if (datagrams->run_count == OUTBOUND_MESSAGES ||
        size > sizeof(datagrams->output) - datagrams->output_size)
        send_runs(datagrams);
    if (datagrams->run_count == 0 || !datagrams->segments ||
        !continues(&datagrams->runs[datagrams->run_count - 1], to, size))
        datagrams->runs[datagrams->run_count++] =
            (struct run){*to, datagrams->output_size, 0, (uint16_t)size};
    uint8_t *at = datagrams->output + datagrams->output_size;
    memcpy(mempcpy(at, header.at, header.size), payload.at, payload.size);
    datagrams->runs[datagrams->run_count - 1].size += size;
    datagrams->output_size += size;
}

bool crumb_datagrams_flush(struct crumb_datagrams *datagrams)
{
    send_runs(datagrams);
    errno = datagrams->send_failure;
    datagrams->send_failure = 0;
    return errno == 0;
}
