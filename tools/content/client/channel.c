#include "channel.h"

#include <crumb/face/reassembly.h>
#include <crumb/face/stream/connection.h>
#include <crumb/face/stream/sockets.h>

#include <errno.h>
#include <stdlib.h>

/* The kernel charges a datagram for its whole allocation, or for those of its fragments. */
#define CHARGED_PACKET_BYTES 17000

bool crumb_channel_address(const char *flag, const char *text, struct crumb_address *address,
                           struct crumb_error *error)
{
    if (!crumb_address_parse(text, address, error))
        return crumb_reject(error, "%s: %s", flag, error->text);
    if (address->scheme == CRUMB_ETHER)
        return crumb_reject(error, "%s %s: only a router's port speaks Ethernet; use udp://", flag,
                            text);
    if (address->mtu_bytes != 0 && address->scheme != CRUMB_UDP)
        return crumb_reject(error, "%s %s: only udp:// takes ?mtu; leave it out", flag, text);
    return true;
}

bool crumb_channel_aim(struct crumb_channel *channel, const char *flag, const char *text,
                       struct crumb_error *error)
{
    return crumb_channel_address(flag, text, &channel->address, error);
}

bool crumb_channel_listen(struct crumb_channel *channel, struct crumb_error *error)
{
    const char *text = channel->address.text;
    if (channel->address.scheme != CRUMB_UDP)
        return crumb_reject(error, "cannot listen on %s; use udp://, or --announce to a router",
                            text);
    channel->datagrams = crumb_datagrams_open(&channel->address, true);
    return channel->datagrams != NULL ||
           crumb_fail(error, "cannot listen on %s: %s; choose another address", text,
                      strerror(errno));
}

void crumb_channel_close(struct crumb_channel *channel)
{
    crumb_datagrams_close(channel->datagrams);
    crumb_connection_free(channel->connection);
    free(channel->reassembly);
    channel->datagrams = NULL;
    channel->connection = NULL;
    channel->reassembly = NULL;
}

static void hang_up(struct crumb_channel *channel, int cause)
{
    channel->failure = cause != 0 ? cause : ECONNRESET;
    crumb_channel_close(channel);
}

static bool is_choked(const struct crumb_connection *connection)
{
    return connection->queue_size > CRUMB_STREAM_QUEUE_BYTES / 2;
}

static enum crumb_cut next_cut(const struct crumb_connection *connection)
{
    struct crumb_bytes packet;
    return crumb_stream_cut((struct crumb_bytes){connection->input + connection->input_start,
                                                 connection->input_end - connection->input_start},
                            &packet);
}

struct pollfd crumb_channel_watch(const struct crumb_channel *channel)
{
    const struct crumb_connection *connection = channel->connection;
    if (channel->datagrams != NULL)
        return (struct pollfd){crumb_datagrams_descriptor(channel->datagrams), POLLIN, 0};
    if (connection == NULL)
        return (struct pollfd){.fd = -1};
    bool has_work = connection->queue_size > 0 || next_cut(connection) != CRUMB_CUT_PARTIAL;
    int events = (is_choked(connection) ? 0 : POLLIN) | (has_work ? POLLOUT : 0);
    return (struct pollfd){connection->descriptor, (short)events, 0};
}

static bool dial(struct crumb_channel *channel)
{
    if (channel->datagrams != NULL || channel->connection != NULL)
        return true;
    if (channel->address.scheme == CRUMB_UDP) {
        channel->datagrams = crumb_datagrams_open(&channel->address, false);
    } else {
        int descriptor = crumb_stream_dial(&channel->address);
        channel->connection = descriptor >= 0 ? crumb_connection_create(descriptor) : NULL;
    }
    if (channel->datagrams != NULL || channel->connection != NULL)
        return true;
    channel->failure = errno;
    return false;
}

unsigned crumb_channel_capacity(struct crumb_channel *channel)
{
    int bytes = 0;
    socklen_t size = sizeof(bytes);
    if (dial(channel) && channel->datagrams != NULL &&
        getsockopt(crumb_datagrams_descriptor(channel->datagrams), SOL_SOCKET, SO_RCVBUF, &bytes,
                   &size) == 0)
        return (unsigned)bytes / CHARGED_PACKET_BYTES;
    return UINT32_MAX; /* a stream holds its sender back */
}

void crumb_channel_read(struct crumb_channel *channel)
{
    struct crumb_connection *connection = channel->connection;
    errno = 0;
    if (channel->datagrams != NULL && !crumb_datagrams_read(channel->datagrams))
        channel->failure = errno;
    if (connection == NULL)
        return;
    enum crumb_cut cut = next_cut(connection);
    if (cut == CRUMB_CUT_GARBAGE || cut == CRUMB_CUT_OVERSIZED)
        hang_up(channel, EPROTO);
    else if (cut == CRUMB_CUT_PARTIAL && !crumb_connection_read(connection))
        hang_up(channel, errno);
}

static bool next_frame(struct crumb_channel *channel, struct crumb_bytes *frame,
                       struct crumb_sender *sender)
{
    if (channel->datagrams != NULL)
        return crumb_datagrams_next(channel->datagrams, frame, sender);
    if (channel->connection == NULL || is_choked(channel->connection))
        return false;
    *sender = (struct crumb_sender){0};
    return crumb_connection_next(channel->connection, frame) == CRUMB_CUT_PACKET;
}

/* Returns whether `packet` was the last fragment, and is now the whole. */
static bool reassemble(struct crumb_channel *channel, const struct crumb_sender *sender,
                       uint64_t now_ns, struct crumb_packet *packet)
{
    if (channel->reassembly == NULL)
        channel->reassembly = crumb_reassembly_create();
    struct crumb_face face = {.port = sender->name.v4.sin_port};
    if (sender->name_size != 0)
        memcpy(face.address, crumb_ip_of_socket(&sender->name.any).bytes, sizeof(face.address));
    struct crumb_writer whole = crumb_writer_on(
        channel->wholes[channel->reassembled % CRUMB_CHANNEL_BATCH], sizeof(channel->wholes[0]));
    struct crumb_stats unread = {0};
    if (channel->reassembly == NULL ||
        !crumb_reassemble(channel->reassembly, &face, packet, now_ns, &whole, &unread) ||
        crumb_parse(crumb_written(&whole), packet) != CRUMB_OK)
        return false;
    channel->reassembled++;
    return true;
}

bool crumb_channel_next(struct crumb_channel *channel, uint64_t now_ns, struct crumb_packet *packet,
                        struct crumb_sender *sender)
{
    struct crumb_bytes frame;
    while (next_frame(channel, &frame, sender)) {
        if (crumb_parse(frame, packet) == CRUMB_OK && packet->kind != CRUMB_KEEP_ALIVE &&
            (packet->kind != CRUMB_FRAGMENT || reassemble(channel, sender, now_ns, packet)))
            return true;
    }
    return false;
}

unsigned crumb_channel_next_batch(struct crumb_channel *channel, uint64_t now_ns,
                                  struct crumb_packet *packets, unsigned most)
{
    struct crumb_sender sender;
    unsigned count = 0;
    while (count < CRUMB_MIN(most, CRUMB_CHANNEL_BATCH) &&
           crumb_channel_next(channel, now_ns, &packets[count], &sender))
        count++;
    return count;
}

void crumb_channel_send(struct crumb_channel *channel, const struct crumb_sender *to,
                        const struct crumb_envelope *envelope, struct crumb_bytes wire)
{
    if (!dial(channel))
        return;
    uint8_t storage[CRUMB_MAX_ENVELOPE_BYTES];
    struct crumb_writer header = crumb_writer_on(storage, sizeof(storage));
    crumb_write_envelope(&header, envelope, NULL, wire.size);
    if (channel->datagrams != NULL) {
        const struct crumb_sender peer = {0};
        crumb_datagrams_queue(channel->datagrams, to != NULL ? to : &peer, crumb_written(&header),
                              wire);
    } else if (header.size + wire.size <=
               CRUMB_STREAM_QUEUE_BYTES - channel->connection->queue_size) {
        crumb_connection_queue(channel->connection, crumb_written(&header));
        crumb_connection_queue(channel->connection, wire);
    }
}

void crumb_channel_flush(struct crumb_channel *channel)
{
    if (channel->datagrams != NULL && !crumb_datagrams_flush(channel->datagrams))
        channel->failure = errno;
    else if (channel->connection != NULL && !crumb_connection_flush(channel->connection))
        hang_up(channel, errno);
}
