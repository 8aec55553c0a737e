#include "xsk.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#define FRAMES (CRUMB_RECEIVE_DESCRIPTORS + CRUMB_SEND_DESCRIPTORS)
#define MEMORY_BYTES ((size_t)FRAMES * CRUMB_XDP_FRAME_BYTES)
/* The kernel frees a queue a moment after the process that had it has ended. */
#define BIND_TRIES 100
#define BIND_PAUSE_US 30000
#define PUSH_TRIES 4

static int open_once(struct crumb_xsk *xsk, const char *interface, unsigned queue)
{
    const struct xsk_umem_config layout = {.fill_size = CRUMB_RECEIVE_DESCRIPTORS,
                                           .comp_size = CRUMB_SEND_DESCRIPTORS,
                                           .frame_size = CRUMB_XDP_FRAME_BYTES};
    const struct xsk_socket_config rings = {.rx_size = CRUMB_RECEIVE_DESCRIPTORS,
                                            .tx_size = CRUMB_SEND_DESCRIPTORS,
                                            .libxdp_flags = XSK_LIBXDP_FLAGS__INHIBIT_PROG_LOAD,
                                            .bind_flags = XDP_USE_NEED_WAKEUP};
    void *frames =
        mmap(NULL, MEMORY_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (frames == MAP_FAILED)
        return errno;
    xsk->frames = frames;
    int result =
        xsk_umem__create(&xsk->memory, frames, MEMORY_BYTES, &xsk->fill, &xsk->sent, &layout);
    if (result == 0)
        result = xsk_socket__create(&xsk->socket, interface, queue, xsk->memory, &xsk->received,
                                    &xsk->sending, &rings);
    if (result != 0)
        crumb_xsk_close(xsk);
    return -result;
}

int crumb_xsk_open(struct crumb_xsk *xsk, const char *interface, unsigned queue)
{
    int failure = open_once(xsk, interface, queue);
    for (unsigned tries = 1; failure == EBUSY && tries < BIND_TRIES; tries++) {
        usleep(BIND_PAUSE_US);
        failure = open_once(xsk, interface, queue);
    }
    if (failure != 0)
        return failure;
    uint32_t slot = 0;
    uint64_t frame = 0;
    xsk_ring_prod__reserve(&xsk->fill, CRUMB_RECEIVE_DESCRIPTORS, &slot);
    for (; frame < CRUMB_RECEIVE_DESCRIPTORS; frame++)
        *xsk_ring_prod__fill_addr(&xsk->fill, slot++) = frame * CRUMB_XDP_FRAME_BYTES;
    xsk_ring_prod__submit(&xsk->fill, CRUMB_RECEIVE_DESCRIPTORS);
    for (; frame < FRAMES; frame++)
        xsk->spares[xsk->spare_count++] = frame * CRUMB_XDP_FRAME_BYTES;
    return 0;
}

void crumb_xsk_close(struct crumb_xsk *xsk)
{
    xsk_socket__delete(xsk->socket);
    xsk_umem__delete(xsk->memory);
    if (xsk->frames != NULL)
        munmap(xsk->frames, MEMORY_BYTES);
    memset(xsk, 0, sizeof(*xsk));
}

/* Where the kernel copies, it sends only inside this call, and says EAGAIN after a batch. A worker
 * may sleep next, so the rest is sent now, unless the device is full. */
static void push(struct crumb_xsk *xsk)
{
    for (unsigned tries = 0; tries < PUSH_TRIES && xsk_ring_prod__needs_wakeup(&xsk->sending);
         tries++) {
        if (sendto(xsk_socket__fd(xsk->socket), NULL, 0, MSG_DONTWAIT, NULL, 0) == 0 ||
            (errno != EAGAIN && errno != EBUSY))
            break;
    }
    uint32_t slot = 0;
    unsigned count = xsk_ring_cons__peek(&xsk->sent, CRUMB_SEND_DESCRIPTORS, &slot);
    for (unsigned i = 0; i < count; i++)
        xsk->spares[xsk->spare_count++] = *xsk_ring_cons__comp_addr(&xsk->sent, slot++);
    xsk_ring_cons__release(&xsk->sent, count);
}

unsigned crumb_xsk_receive(struct crumb_xsk *xsk, struct rte_mempool *pool,
                           struct crumb_lcore *lcore, struct rte_mbuf **buffers)
{
    uint32_t slot = 0, fill_slot = 0;
    unsigned count = xsk_ring_cons__peek(&xsk->received, CRUMB_BURST, &slot);
    if (count == 0) {
        if (xsk_ring_prod__needs_wakeup(&xsk->fill))
            recvfrom(xsk_socket__fd(xsk->socket), NULL, 0, MSG_DONTWAIT, NULL, NULL);
        if (xsk->spare_count < CRUMB_SEND_DESCRIPTORS)
            push(xsk);
        return 0;
    }
    bool has_buffers = rte_pktmbuf_alloc_bulk(pool, buffers, count) == 0;
    /* The fill ring has a slot for every frame that can be received into. */
    if (xsk_ring_prod__reserve(&xsk->fill, count, &fill_slot) != count) {
        xsk_ring_cons__cancel(&xsk->received, count);
        rte_pktmbuf_free_bulk(buffers, has_buffers ? count : 0);
        return 0;
    }
    uint64_t bytes = 0;
    for (unsigned i = 0; i < count; i++) {
        const struct xdp_desc *frame = xsk_ring_cons__rx_desc(&xsk->received, slot++);
        bytes += frame->len;
        if (has_buffers)
            memcpy(rte_pktmbuf_append(buffers[i], (uint16_t)frame->len), xsk->frames + frame->addr,
                   frame->len);
        *xsk_ring_prod__fill_addr(&xsk->fill, fill_slot++) = frame->addr;
    }
    xsk_ring_cons__release(&xsk->received, count);
    xsk_ring_prod__submit(&xsk->fill, count);
    CRUMB_POKE(xsk->packets_received, xsk->packets_received + count);
    CRUMB_POKE(xsk->bytes_received, xsk->bytes_received + bytes);
    if (!has_buffers)
        crumb_add(&lcore->stats, CRUMB_DROP_NO_BUFFER, count);
    return has_buffers ? count : 0;
}

unsigned crumb_xsk_send(struct crumb_xsk *xsk, struct rte_mbuf **buffers, unsigned count)
{
    uint32_t slot = 0;
    uint64_t bytes = 0;
    if (xsk->spare_count < count)
        push(xsk);
    count = xsk_ring_prod__reserve(&xsk->sending, CRUMB_MIN(count, xsk->spare_count), &slot);
    for (unsigned i = 0; i < count; i++) {
        struct crumb_bytes frame = crumb_buffer_bytes(buffers[i]);
        bytes += frame.size;
        uint64_t offset = xsk->spares[--xsk->spare_count];
        memcpy(xsk->frames + offset, frame.at, frame.size); /* the port's MTU sees that it fits */
        *xsk_ring_prod__tx_desc(&xsk->sending, slot++) =
            (struct xdp_desc){.addr = offset, .len = (uint32_t)frame.size};
    }
    xsk_ring_prod__submit(&xsk->sending, count);
    rte_pktmbuf_free_bulk(buffers, count);
    CRUMB_POKE(xsk->packets_sent, xsk->packets_sent + count);
    CRUMB_POKE(xsk->bytes_sent, xsk->bytes_sent + bytes);
    push(xsk);
    return count;
}

void crumb_xsk_add_counts(const struct crumb_xsk *xsk, struct crumb_port_counts *counts)
{
    struct xdp_statistics lost = {0};
    socklen_t size = sizeof(lost);
    if (xsk->socket != NULL)
        getsockopt(xsk_socket__fd(xsk->socket), SOL_XDP, XDP_STATISTICS, &lost, &size);
    counts->packets_received += CRUMB_PEEK(xsk->packets_received);
    counts->bytes_received += CRUMB_PEEK(xsk->bytes_received);
    counts->packets_sent += CRUMB_PEEK(xsk->packets_sent);
    counts->bytes_sent += CRUMB_PEEK(xsk->bytes_sent);
    counts->missed += lost.rx_dropped + lost.rx_ring_full;
    counts->receive_errors += lost.rx_invalid_descs;
    counts->send_errors += lost.tx_invalid_descs;
}
