#include "fragment.h"

#include <crumb/base/random.h>
#include <crumb/face/udp/transmit.h>

#include <errno.h>
#include <netinet/udp.h>
#include <sys/random.h>
#include <unistd.h>

#define MOST_MESSAGES 64
#define MOST_DATAGRAMS 512
#define MOST_RUN_DATAGRAMS 64 /* the kernel's bound */
/* What every IPv6 path carries, and what every IPv4 host must take. */
#define SAFE_IPV6_BYTES 1232
#define SAFE_IPV4_BYTES 548

/* The datagrams of some packets, in order. */
struct plan {
    unsigned count;
    struct iovec datagrams[MOST_DATAGRAMS];
    const struct crumb_udp_packet *packets[MOST_DATAGRAMS]; /* that each is of */
};

static void allow_ip_fragments(const struct crumb_transmitter *transmitter, bool allows)
{
    if (transmitter->ip_version == 4)
        crumb_socket_set(transmitter->socket, IPPROTO_IP, IP_MTU_DISCOVER,
                         allows ? IP_PMTUDISC_WANT : IP_PMTUDISC_DO);
    else
        crumb_socket_set(transmitter->socket, IPPROTO_IPV6, IPV6_MTU_DISCOVER,
                         allows ? IPV6_PMTUDISC_WANT : IPV6_PMTUDISC_DO);
}

bool crumb_transmitter_open(struct crumb_transmitter *transmitter, uint8_t ip_version)
{
    transmitter->ip_version = ip_version;
    transmitter->least_mtu_bytes = CRUMB_MAX_PACKET_BYTES;
    /* The workers of a link share one address, so each numbers its fragments from elsewhere. */
    if (getrandom(&transmitter->sequence, sizeof(transmitter->sequence), GRND_NONBLOCK) < 0)
        transmitter->sequence = crumb_mix((uintptr_t)transmitter);
    transmitter->socket = crumb_udp_socket(ip_version, &transmitter->segments);
    if (transmitter->socket >= 0)
        allow_ip_fragments(transmitter, false);
    return transmitter->socket >= 0;
}

/* The entry that the peer's address has, or would take. */
static struct crumb_udp_path *path_to(struct crumb_transmitter *transmitter,
                                      const struct crumb_sender *to, struct crumb_ip *ip)
{
    *ip = to->name_size != 0 ? crumb_ip_of_socket(&to->name.any) : (struct crumb_ip){0};
    uint64_t halves[2];
    memcpy(halves, ip->bytes, sizeof(halves));
    return &transmitter->paths[crumb_mix(crumb_mix(halves[0]) ^ halves[1]) % CRUMB_UDP_PATHS];
}

static size_t mtu_of(struct crumb_transmitter *transmitter, const struct crumb_udp_packet *packet,
                     uint64_t now_ns)
{
    if (packet->mtu_bytes != CRUMB_UDP_PATH_MTU)
        return packet->mtu_bytes;
    if (packet->bytes.size <= transmitter->least_mtu_bytes)
        return transmitter->least_mtu_bytes;
    struct crumb_ip ip;
    const struct crumb_udp_path *path = path_to(transmitter, &packet->to, &ip);
    return path->expires_ns > now_ns && crumb_ip_equal(&path->ip, &ip) ? path->mtu_bytes
                                                                       : CRUMB_MAX_PACKET_BYTES;
}

/* The longest datagram that the kernel believes the path to carry, or 0. Nothing is sent. */
static size_t ask_kernel(const struct crumb_transmitter *transmitter, const struct crumb_sender *to)
{
    bool is_ipv4 = transmitter->ip_version == 4;
    union crumb_udp_name name = to->name;
    if (!is_ipv4 && name.v6.sin6_scope_id == 0)
        name.v6.sin6_scope_id = to->local.v6.ipi6_ifindex;
    bool is_connected = to->name_size == 0;
    int probe =
        is_connected ? transmitter->socket : crumb_udp_plain_socket(transmitter->ip_version);
    if (probe < 0)
        return 0;
    int mtu = 0;
    socklen_t size = sizeof(mtu);
    if (is_connected || connect(probe, &name.any, to->name_size) == 0)
        getsockopt(probe, is_ipv4 ? IPPROTO_IP : IPPROTO_IPV6, is_ipv4 ? IP_MTU : IPV6_MTU, &mtu,
                   &size);
    if (!is_connected)
        close(probe);
    return (size_t)CRUMB_MAX(mtu - (is_ipv4 ? 20 : 40) - (int)sizeof(struct udphdr), 0);
}

/* The kernel has refused a datagram of `refused_bytes`. Returns whether shorter ones can be tried.
 * The kernel's figure is no help where the route depends on the source address. */
static bool lower_mtu(struct crumb_transmitter *transmitter, const struct crumb_sender *to,
                      size_t refused_bytes, uint64_t now_ns)
{
    size_t mtu_bytes = ask_kernel(transmitter, to);
    if (mtu_bytes == 0 || mtu_bytes >= refused_bytes)
        mtu_bytes = refused_bytes > SAFE_IPV6_BYTES ? SAFE_IPV6_BYTES : SAFE_IPV4_BYTES;
    if (mtu_bytes >= refused_bytes)
        return false;
    struct crumb_ip ip;
    struct crumb_udp_path *path = path_to(transmitter, to, &ip);
    *path = (struct crumb_udp_path){ip, (uint16_t)mtu_bytes,
                                    now_ns + CRUMB_UDP_PATH_SECONDS * CRUMB_SECOND};
    transmitter->least_mtu_bytes = (uint32_t)CRUMB_MIN(transmitter->least_mtu_bytes, mtu_bytes);
    return true;
}

/* Returns the first packet that is left for the next plan. One that cannot be cut small enough goes
 * whole, for the kernel to refuse. */
static const struct crumb_udp_packet *make_plan(struct crumb_transmitter *transmitter,
                                                const struct crumb_udp_packet *packet,
                                                const struct crumb_udp_packet *end, uint64_t now_ns,
                                                struct plan *plan)
{
    struct crumb_writer out =
        crumb_writer_on(transmitter->fragments, sizeof(transmitter->fragments));
    plan->count = 0;
    for (; packet < end && plan->count + CRUMB_MOST_SENT_FRAGMENTS <= MOST_DATAGRAMS &&
           out.capacity - out.size >= (size_t)2 * CRUMB_UDP_PATH_MTU;
         packet++) {
        size_t mtu_bytes = mtu_of(transmitter, packet, now_ns);
        struct iovec *datagrams = &plan->datagrams[plan->count];
        unsigned count = 0;
        if (packet->bytes.size > mtu_bytes)
            count = crumb_write_fragments(&out, packet->bytes, mtu_bytes, &transmitter->sequence,
                                          datagrams);
        if (count == 0)
            datagrams[count++] = (struct iovec){(void *)packet->bytes.at, packet->bytes.size};
        while (count-- > 0)
            plan->packets[plan->count++] = packet;
    }
    return packet;
}

static struct crumb_bytes bytes_of(const struct crumb_sender *peer)
{
    return (struct crumb_bytes){(const uint8_t *)peer, sizeof(*peer)};
}

/* How many datagrams from `first` on can pass the kernel's stack as one: they go to one peer and
 * have one size, but for the last, which may be shorter. */
static unsigned run_length(const struct plan *plan, unsigned first)
{
    const struct iovec *datagrams = &plan->datagrams[first];
    size_t size = datagrams[0].iov_len;
    unsigned most = CRUMB_MIN(plan->count - first, MOST_RUN_DATAGRAMS);
    unsigned length = 1;
    while (length < most && (length + 1) * size <= CRUMB_UDP_RUN_BYTES &&
           datagrams[length - 1].iov_len == size && datagrams[length].iov_len <= size &&
           crumb_bytes_equal(bytes_of(&plan->packets[first + length]->to),
                             bytes_of(&plan->packets[first]->to)))
        length++;
    return length;
}

static void compose(struct plan *plan, unsigned first, unsigned length,
                    struct crumb_udp_control *control, struct msghdr *message)
{
    static const struct crumb_sender nobody;
    const struct crumb_sender *to = &plan->packets[first]->to;
    *message = (struct msghdr){.msg_name = to->name_size != 0 ? (void *)&to->name : NULL,
                               .msg_namelen = to->name_size,
                               .msg_iov = &plan->datagrams[first],
                               .msg_iovlen = length,
                               .msg_control = control};
    bool has_source = memcmp(&to->local.v6, &nobody.local.v6, sizeof(to->local.v6)) != 0;
    if (has_source && to->name.any.sa_family == AF_INET)
        crumb_udp_add_control(message, IPPROTO_IP, IP_PKTINFO, &to->local.v4, sizeof(to->local.v4));
    else if (has_source)
        crumb_udp_add_control(message, IPPROTO_IPV6, IPV6_PKTINFO, &to->local.v6,
                              sizeof(to->local.v6));
    const uint16_t size = (uint16_t)plan->datagrams[first].iov_len;
    if (length > 1)
        crumb_udp_add_control(message, SOL_UDP, UDP_SEGMENT, &size, sizeof(size));
}

/* Sends from datagram `*next` on, until the end or a message that the kernel refuses. Returns the
 * number of that one's datagrams, with errno set, or 0. */
static unsigned send_runs(const struct crumb_transmitter *transmitter, struct plan *plan,
                          unsigned *next)
{
    struct mmsghdr messages[MOST_MESSAGES];
    struct crumb_udp_control controls[MOST_MESSAGES];
    while (*next < plan->count) {
        unsigned count = 0;
        for (unsigned first = *next; first < plan->count && count < MOST_MESSAGES; count++) {
            unsigned length = transmitter->segments ? run_length(plan, first) : 1;
            compose(plan, first, length, &controls[count], &messages[count].msg_hdr);
            first += length;
        }
        int sent = sendmmsg(transmitter->socket, messages, count, MSG_DONTWAIT);
        if (sent <= 0)
            return (unsigned)messages[0].msg_hdr.msg_iovlen;
        for (unsigned i = 0; i < count && i < (unsigned)sent; i++)
            *next += (unsigned)messages[i].msg_hdr.msg_iovlen;
    }
    return 0;
}

/* Returns an errno, or 0. */
static int send_alone(const struct crumb_transmitter *transmitter, struct plan *plan,
                      unsigned index)
{
    struct crumb_udp_control control;
    struct msghdr message;
    compose(plan, index, 1, &control, &message);
    int cause = sendmsg(transmitter->socket, &message, MSG_DONTWAIT) < 0 ? errno : 0;
    if (cause == EMSGSIZE && plan->packets[index]->mtu_bytes != CRUMB_UDP_PATH_MTU) {
        allow_ip_fragments(transmitter, true);
        cause = sendmsg(transmitter->socket, &message, MSG_DONTWAIT) < 0 ? errno : 0;
        allow_ip_fragments(transmitter, false);
    }
    return cause;
}

/* Returns the packet from which to plan again for a lower MTU, or NULL. Not every route or device
 * takes a run, so one that is refused goes datagram by datagram, which also shows the reason. */
static const struct crumb_udp_packet *send_plan(struct crumb_transmitter *transmitter,
                                                struct plan *plan, uint64_t now_ns, unsigned *lost)
{
    const struct crumb_udp_packet *last_lost = NULL;
    for (unsigned next = 0, refused; (refused = send_runs(transmitter, plan, &next)) > 0;) {
        const int run_cause = errno;
        bool may_pass = run_cause == EMSGSIZE || run_cause == EINVAL || run_cause == EIO;
        for (unsigned end = next + refused; next < end; next++) {
            const struct crumb_udp_packet *packet = plan->packets[next];
            int cause = may_pass ? send_alone(transmitter, plan, next) : run_cause;
            if (cause == 0 || packet == last_lost)
                continue;
            size_t size = plan->datagrams[next].iov_len;
            /* A datagram above the known MTU could not be cut, and no new plan would help. */
            if (cause == EMSGSIZE && packet->mtu_bytes == CRUMB_UDP_PATH_MTU &&
                size <= mtu_of(transmitter, packet, now_ns) &&
                lower_mtu(transmitter, &packet->to, size, now_ns))
                return packet;
            transmitter->failure = cause;
            last_lost = packet;
            ++*lost;
        }
    }
    return NULL;
}

unsigned crumb_transmit(struct crumb_transmitter *transmitter,
                        const struct crumb_udp_packet *packets, unsigned count, uint64_t now_ns)
{
    struct plan plan;
    unsigned lost = 0;
    for (const struct crumb_udp_packet *next = packets; next < packets + count;) {
        next = make_plan(transmitter, next, packets + count, now_ns, &plan);
        const struct crumb_udp_packet *again = send_plan(transmitter, &plan, now_ns, &lost);
        next = again != NULL ? again : next;
    }
    return lost;
}
