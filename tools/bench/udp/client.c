#include "client.h"

#include <crumb/cli/clock.h>

#include <errno.h>
#include <netinet/udp.h>
#include <unistd.h>

/* Bytes in flight stay below a socket buffer of the default size, so that nothing is lost. */
#define WINDOW_BYTES 200000
#define DATAGRAM_OVERHEAD_BYTES 700
/* With no reply for this long, what is in flight counts as lost. */
#define SILENCE_NS (50 * CRUMB_MS)
#define PATIENCE_NS (10 * CRUMB_SECOND)

int crumb_datagram_socket(struct crumb_address *address, bool bound, struct crumb_error *error)
{
    union {
        struct sockaddr_storage storage;
        struct sockaddr any;
        struct sockaddr_in v4; /* the port is in the same place in an IPv6 address */
    } where;
    socklen_t size = crumb_address_to_socket(address, &where.storage);
    const int buffer_bytes = 4 << 20;
    int descriptor = socket(where.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (descriptor >= 0 && (bound ? bind(descriptor, &where.any, size) == 0 &&
                                        getsockname(descriptor, &where.any, &size) == 0
                                  : connect(descriptor, &where.any, size) == 0)) {
        setsockopt(descriptor, SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof(buffer_bytes));
        address->port = ntohs(where.v4.sin_port);
        return descriptor;
    }
    crumb_fail(error, "cannot open a socket for %s: %s", address->text, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

int crumb_loopback_socket(struct crumb_address *address, struct crumb_error *error)
{
    *address = (struct crumb_address){CRUMB_UDP, {4, {127, 0, 0, 1}}, .text = "udp://127.0.0.1"};
    return crumb_datagram_socket(address, true, error);
}

unsigned crumb_datagrams_receive(struct crumb_datagrams *datagrams, int descriptor)
{
    for (size_t i = 0; i < CRUMB_DATAGRAM_BATCH; i++) {
        datagrams->parts[i] = (struct iovec){datagrams->bytes[i], sizeof(datagrams->bytes[i])};
        datagrams->messages[i].msg_hdr = (struct msghdr){
            .msg_name = &datagrams->senders[i],
            .msg_namelen = sizeof(datagrams->senders[i]),
            .msg_iov = &datagrams->parts[i],
            .msg_iovlen = 1,
        };
    }
    int count = recvmmsg(descriptor, datagrams->messages, CRUMB_DATAGRAM_BATCH, MSG_DONTWAIT, NULL);
    return count > 0 ? (unsigned)count : 0;
}

static struct crumb_bytes datagram_at(const struct crumb_datagrams *datagrams, unsigned index)
{
    return (struct crumb_bytes){datagrams->bytes[index], datagrams->messages[index].msg_len};
}

static unsigned serve_origin(struct crumb_client *client)
{
    struct crumb_datagrams *datagrams = &client->datagrams;
    unsigned count = crumb_datagrams_receive(datagrams, client->origin);
    for (unsigned i = 0; i < count; i++) {
        struct crumb_packet packet;
        uint64_t id;
        if (!crumb_traffic_read_interest(client->traffic, datagram_at(datagrams, i), &packet, &id))
            continue;
        crumb_traffic_write_data(client->traffic, datagrams->bytes[i], id);
        datagrams->parts[i].iov_len = client->traffic->data_size;
        sendmsg(client->origin, &datagrams->messages[i].msg_hdr, 0);
    }
    return count;
}

/* One system call for all, which the kernel cuts into datagrams. Returns how many it sent. */
static unsigned ask(struct crumb_client *client, int server, const struct crumb_load *load,
                    uint64_t asked, unsigned count)
{
    uint8_t interests[CRUMB_DATAGRAM_BATCH][CRUMB_BENCH_INTEREST_BYTES];
    for (unsigned i = 0; i < count; i++) {
        client->cursor = client->cursor + 1 < client->sequence->count ? client->cursor + 1 : 0;
        memcpy(interests[i], client->traffic->interest, sizeof(interests[i]));
        crumb_traffic_aim(interests[i],
                          load->fill_names != 0 ? asked + i : client->sequence->ids[client->cursor],
                          ++client->nonce);
    }
    return send(server, interests, count * sizeof(interests[0]), 0) > 0 ? count : 0;
}

/* Counts the right replies, and returns false at a wrong one. */
static bool take_replies(struct crumb_client *client, int server, bool exact, uint64_t *answered)
{
    unsigned count = crumb_datagrams_receive(&client->datagrams, server);
    for (unsigned i = 0; i < count; i++) {
        struct crumb_bytes reply = datagram_at(&client->datagrams, i);
        struct crumb_packet packet;
        uint64_t id;
        /* Another forwarder may add a congestion mark. */
        if (reply.size != client->traffic->data_size && crumb_parse(reply, &packet) == CRUMB_OK)
            reply = packet.wire;
        if (exact ? !crumb_traffic_is_exact(client->traffic, reply)
                  : !crumb_traffic_is_right(client->traffic, reply, &id))
            return false;
    }
    *answered += count;
    return true;
}

/* How many requests to send now. */
static unsigned requests_due(const struct crumb_client *client, const struct crumb_load *load,
                             uint64_t asked, uint64_t in_flight, uint64_t elapsed_ns)
{
    if (load->rate > 0) {
        /* One that has fallen behind catches up in larger batches, which cost less. */
        double due = load->rate * (double)elapsed_ns / 1e9 - (double)asked;
        return due < CRUMB_BURST ? 0 : (unsigned)CRUMB_MIN(due, CRUMB_DATAGRAM_BATCH);
    }
    uint64_t window = WINDOW_BYTES / (client->traffic->data_size + DATAGRAM_OVERHEAD_BYTES);
    uint64_t count = CRUMB_MIN(window / 2, CRUMB_BURST);
    if (load->fill_names != 0)
        count = CRUMB_MIN(count, load->fill_names - asked);
    return in_flight + count <= window ? (unsigned)count : 0;
}

bool crumb_client_offer(struct crumb_client *client, int server, const struct crumb_load *load,
                        struct crumb_outcome *outcome, struct crumb_error *error)
{
    const int segment_bytes = CRUMB_BENCH_INTEREST_BYTES;
    if (setsockopt(server, SOL_UDP, UDP_SEGMENT, &segment_bytes, sizeof(segment_bytes)) != 0)
        return crumb_fail(error, "the generator needs UDP_SEGMENT, of Linux 4.18 or later");
    *outcome = (struct crumb_outcome){0};
    uint64_t start_ns = crumb_now_ns();
    uint64_t heard_ns = start_ns;
    uint64_t given_up = 0;
    bool asking = true;
    /* A server that is slow to give its first answer has all of PATIENCE_NS. */
    while (asking || outcome->answered == 0 || outcome->answered + given_up < outcome->asked) {
        uint64_t now_ns = crumb_now_ns();
        uint64_t before = outcome->answered;
        uint64_t in_flight = outcome->asked - CRUMB_MIN(before + given_up, outcome->asked);
        if (asking) {
            outcome->rate = (double)outcome->answered * 1e9 / (double)(now_ns - start_ns + 1);
            outcome->offered_rate = (double)outcome->asked * 1e9 / (double)(now_ns - start_ns + 1);
            unsigned count =
                requests_due(client, load, outcome->asked, in_flight, now_ns - start_ns);
            outcome->asked += count > 0 ? ask(client, server, load, outcome->asked, count) : 0;
            asking = load->fill_names != 0 ? outcome->asked < load->fill_names
                                           : now_ns - start_ns < load->time_ns || before == 0;
        }
        if (!take_replies(client, server, load->fill_names != 0, &outcome->answered))
            return crumb_fail(error, "a reply was not the Data that had been asked for");
        if (outcome->answered > before) {
            heard_ns = now_ns;
            continue;
        }
        outcome->from_origin += serve_origin(client);
        if (now_ns - heard_ns > SILENCE_NS) {
            given_up += in_flight;
            heard_ns = now_ns;
        }
        if (outcome->answered == 0 && now_ns - start_ns > PATIENCE_NS)
            break;
    }
    return outcome->answered > 0 || crumb_fail(error, "no request was answered");
}
