#include "wire.h"

#include <rte_eth_ring.h>
#include <rte_ethdev.h>

#include <stdlib.h>

/* One Data can answer a whole breadcrumb's askers in one step. */
#define RING_PACKETS (4 * CRUMB_MAX_ASKERS)

struct ring_link {
    struct crumb_link link;
    uint16_t port;
    uint32_t node;
};

struct crumb_address crumb_wire_address(uint32_t node)
{
    return (struct crumb_address){
        .scheme = CRUMB_UDP,
        .ip = {4, {10, (uint8_t)(node >> 16), (uint8_t)(node >> 8), (uint8_t)node}},
        .port = CRUMB_NDN_PORT,
    };
}

static uint32_t node_at(const uint8_t *address)
{
    return (uint32_t)address[1] << 16 | (uint32_t)address[2] << 8 | address[3];
}

static struct crumb_face face_of(uint32_t node)
{
    return (struct crumb_face){
        .address = {10, (uint8_t)(node >> 16), (uint8_t)(node >> 8), (uint8_t)node},
        .port = RTE_BE16(CRUMB_NDN_PORT)};
}

static unsigned receive(struct crumb_link *link, struct crumb_lcore *lcore,
                        struct rte_mbuf **buffers)
{
    (void)lcore;
    return rte_eth_rx_burst(((struct ring_link *)link)->port, 0, buffers, CRUMB_BURST);
}

static void transmit(struct crumb_link *link, struct crumb_lcore *lcore, struct rte_mbuf **buffers,
                     unsigned count)
{
    unsigned sent = rte_eth_tx_burst(((struct ring_link *)link)->port, 0, buffers, (uint16_t)count);
    crumb_add(&lcore->stats, CRUMB_DROP_SEND_FAILED, count - sent);
    rte_pktmbuf_free_bulk(buffers + sent, count - sent);
}

static int descriptor(const struct crumb_link *link, unsigned lcore)
{
    (void)link;
    (void)lcore;
    return -1;
}

static bool reach(struct crumb_link *link, const struct crumb_address *address,
                  struct crumb_face *face)
{
    (void)link;
    *face = face_of(node_at(address->ip.bytes));
    return true;
}

static bool owns(const struct crumb_link *link, const struct crumb_address *address)
{
    return ((const struct ring_link *)link)->node == node_at(address->ip.bytes);
}

static void close_link(struct crumb_link *link)
{
    free(link);
}

static const struct crumb_link_ops ring_ops = {.receive = receive,
                                               .send = transmit,
                                               .descriptor = descriptor,
                                               .reach = reach,
                                               .owns = owns,
                                               .close = close_link};

struct crumb_link *crumb_wire_link(struct crumb_wire *wire, uint32_t node,
                                   struct crumb_error *error)
{
    struct ring_link *link = malloc(sizeof(*link));
    if (link == NULL) {
        crumb_fail(error, "not enough memory for a link");
        return NULL;
    }
    *link = (struct ring_link){{.ops = &ring_ops, .lcores = 1}, wire->port, node};
    return &link->link;
}

bool crumb_wire_open(struct crumb_wire *wire, unsigned held_buffers, struct crumb_error *error)
{
    *wire = (struct crumb_wire){0};
    unsigned buffers = 2 * CRUMB_MAX_ASKERS + held_buffers;
    struct crumb_eal_options options = {.memory_bytes =
                                            crumb_pool_bytes(buffers, CRUMB_LARGE_BUFFER_BYTES)};
    wire->eal = crumb_eal_start(&options, error);
    if (wire->eal == NULL)
        return false;
    wire->pool = crumb_pool_create(buffers, CRUMB_LARGE_BUFFER_BYTES, error);
    if (wire->pool == NULL)
        return false;
    const unsigned one_thread = RING_F_SP_ENQ | RING_F_SC_DEQ;
    wire->to_routers = rte_ring_create("lab_in", CRUMB_BURST, SOCKET_ID_ANY, one_thread);
    wire->from_routers = rte_ring_create("lab_out", RING_PACKETS, SOCKET_ID_ANY, one_thread);
    int port = -1;
    if (wire->to_routers != NULL && wire->from_routers != NULL)
        port = rte_eth_from_rings("lab", &wire->to_routers, 1, &wire->from_routers, 1, 0);
    wire->has_port = port >= 0;
    wire->port = (uint16_t)port;
    if (!wire->has_port ||
        rte_eth_dev_configure(wire->port, 1, 1, &(struct rte_eth_conf){0}) != 0 ||
        rte_eth_rx_queue_setup(wire->port, 0, CRUMB_BURST, 0, NULL, wire->pool) != 0 ||
        rte_eth_tx_queue_setup(wire->port, 0, RING_PACKETS, 0, NULL) != 0 ||
        rte_eth_dev_start(wire->port) != 0)
        return crumb_fail(error, "cannot make a net_ring device: %s", rte_strerror(rte_errno));
    return true;
}

void crumb_wire_close(struct crumb_wire *wire)
{
    if (wire->has_port) {
        rte_eth_dev_stop(wire->port);
        rte_eth_dev_close(wire->port);
    }
    rte_ring_free(wire->to_routers);
    rte_ring_free(wire->from_routers);
    rte_mempool_free(wire->pool);
    crumb_eal_stop(wire->eal);
}

bool crumb_wire_put(struct crumb_wire *wire, const struct crumb_datagram *datagram,
                    struct crumb_error *error)
{
    struct rte_mbuf *buffer = rte_pktmbuf_alloc(wire->pool);
    if (buffer == NULL)
        return crumb_fail(error,
                          "the lab ran out of packet buffers; lower workload.rate or the delays");
    memcpy(rte_pktmbuf_append(buffer, (uint16_t)datagram->payload.size), datagram->payload.at,
           datagram->payload.size);
    *crumb_metadata(buffer) = (struct crumb_metadata){.face = face_of(datagram->from)};
    rte_ring_sp_enqueue(wire->to_routers, buffer); /* each step empties it */
    return true;
}

bool crumb_wire_take(struct crumb_wire *wire, struct crumb_datagram *datagram)
{
    void *buffer = NULL;
    rte_pktmbuf_free(wire->taken);
    rte_ring_sc_dequeue(wire->from_routers, &buffer);
    wire->taken = buffer;
    if (buffer == NULL)
        return false;
    *datagram = (struct crumb_datagram){.to = node_at(crumb_metadata(buffer)->face.address),
                                        .payload = crumb_buffer_bytes(buffer)};
    return true;
}
