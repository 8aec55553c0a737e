/* Frames that come in pieces: as IP fragments, or in a chain of a device's buffers. */
#include <crumb/face/port/state.h>

#include <rte_ip_frag.h>

#define BUCKET_ENTRIES 4

bool crumb_fragments_start(struct crumb_port_lcore *lcore, struct crumb_error *error)
{
    /* The table only compares times, so it can be told nanoseconds. */
    lcore->fragments =
        rte_ip_frag_table_create(CRUMB_IP_REASSEMBLIES, BUCKET_ENTRIES, CRUMB_IP_REASSEMBLIES,
                                 CRUMB_IP_REASSEMBLY_MS * CRUMB_MS, SOCKET_ID_ANY);
    return lcore->fragments != NULL ||
           crumb_fail(error, "no memory to reassemble IP fragments; give DPDK more memory");
}

void crumb_fragments_free(struct crumb_port_lcore *lcore)
{
    if (lcore->fragments != NULL)
        rte_ip_frag_table_destroy(lcore->fragments);
    lcore->fragments = NULL;
}

struct rte_mbuf *crumb_port_flatten(struct crumb_lcore *lcore, struct rte_mbuf *chain)
{
    bool fits = chain->pkt_len <= CRUMB_LARGE_BUFFER_BYTES;
    struct rte_mbuf *flat = fits ? rte_pktmbuf_alloc(lcore->pool) : NULL;
    if (flat == NULL)
        crumb_count(&lcore->stats, fits ? CRUMB_DROP_NO_BUFFER : CRUMB_DROP_OVERSIZED);
    for (const struct rte_mbuf *piece = chain; flat != NULL && piece != NULL; piece = piece->next) {
        char *end = rte_pktmbuf_append(flat, piece->data_len);
        if (end != NULL)
            memcpy(end, rte_pktmbuf_mtod(piece, const void *), piece->data_len);
    }
    rte_pktmbuf_free(chain);
    return flat;
}

struct rte_mbuf *crumb_port_reassemble(struct crumb_port *port, struct crumb_lcore *lcore,
                                       struct rte_mbuf *buffer, const struct crumb_frame *frame)
{
    struct rte_ip_frag_tbl *table = port->lcores[lcore->index].fragments;
    uint8_t *start = rte_pktmbuf_mtod(buffer, uint8_t *);
    buffer->l2_len = frame->network - start;
    buffer->l3_len = frame->payload.at - frame->network;
    buffer->pkt_len = buffer->data_len =
        (uint16_t)(frame->payload.at + frame->payload.size - start);
    void *ip = start + buffer->l2_len;

    struct rte_ip_frag_death_row dropped;
    dropped.cnt = 0;
    struct rte_mbuf *chain =
        frame->from.kind == CRUMB_FACE_UDP4
            ? rte_ipv4_frag_reassemble_packet(table, &dropped, buffer, lcore->now_ns, ip)
            : rte_ipv6_frag_reassemble_packet(table, &dropped, buffer, lcore->now_ns, ip,
                                              (void *)((uint8_t *)ip + CRUMB_IPV6_BYTES));
    crumb_add(&lcore->stats, CRUMB_DROP_IP_FRAGMENT, dropped.cnt);
    rte_ip_frag_free_death_row(&dropped, 0);
    if (chain == NULL)
        return NULL;
    crumb_count(&lcore->stats, CRUMB_STAT_PORT_REASSEMBLED);
    return crumb_port_flatten(lcore, chain);
}
